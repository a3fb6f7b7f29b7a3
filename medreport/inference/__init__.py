"""The tests of an effect: power from statistics, and rejection from estimates."""

from medreport.inference.joint import JointTest
from medreport.inference.procedure import Procedure
from medreport.inference.single import SingleStatistic
from medreport.inference.wald import WaldTest

PAPER_FORMULA = SingleStatistic()
# By the value of analysis.test.
TESTS: dict[str, Procedure] = {test.name: test for test in (JointTest(), WaldTest())}
RECOMMENDED_TEST = TESTS[JointTest.name]
UNNAMED_TEST = TESTS[WaldTest.name]
"""What the documents prescribe for a design that is sized by the paper's formula."""
