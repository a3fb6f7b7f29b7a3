"""The ways to randomize: from an analyzed total to people in each arm."""

from medreport.randomization.clusters import Clusters
from medreport.randomization.individual import Individuals
from medreport.randomization.scheme import Scheme

# By the value of design.randomization.
SCHEMES: dict[str, type[Scheme]] = {"individual": Individuals, "cluster": Clusters}
