"""The tests of an effect: power from statistics, and rejection from estimates."""

from medreport.inference.joint import JointTest
from medreport.inference.procedure import Procedure
from medreport.inference.single import SingleStatistic
from medreport.inference.wald import WaldTest

PAPER_FORMULA = SingleStatistic()
# The keys are the values of analysis.test.
TESTS: dict[str, Procedure] = {test.name: test for test in (JointTest(), WaldTest())}
RECOMMENDED_TEST = TESTS[JointTest.name]
UNNAMED_TEST = TESTS[WaldTest.name]
"""The documents prescribe this test for a design that the paper's formula sizes."""
