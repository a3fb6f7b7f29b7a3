"""The ways to randomize: from an analyzed total to people in each arm."""

from medreport.randomization.clusters import ClusterScheme
from medreport.randomization.individual import IndividualScheme
from medreport.randomization.scheme import Scheme

# By the value of design.randomization.
SCHEMES: dict[str, type[Scheme]] = {"individual": IndividualScheme, "cluster": ClusterScheme}
