"""The tests of an effect: power from statistics, and rejection from estimates."""

from medreport.inference.single import SingleStatistic

PAPER_FORMULA = SingleStatistic()
