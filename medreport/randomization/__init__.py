"""The ways to randomize: from an analyzed total to people in each arm."""

from medreport.randomization.clusters import ClusterScheme
from medreport.randomization.scheme import IndividualScheme, Scheme

# The keys are the values of design.randomization.
SCHEMES: dict[str, type[Scheme]] = {"individual": IndividualScheme, "cluster": ClusterScheme}
