"""Designs in which mediation is a secondary aim."""

from tests.support import changed

# The model text of the documents: 360 randomized, and 288 analyzed.
THERAPY = {
    "trial": {"control": "usual care", "treated": "brief therapy"},
    "design": {"alpha": 0.05, "sides": 2, "power": 0.9, "planned_n": 360, "attrition": 0.2},
    "mechanism": {},
    "mediator": {"name": "flexible thinking at 12 weeks", "type": "continuous", "shift": 0.4},
    "outcome": {"name": "the symptom score at 24 weeks", "unit": "points", "sd": 25},
    "effects": {"ate": -10},
    "analysis": {"errors": "model"},
}
SIZED_HERE = changed(THERAPY, design__planned_n=None, analysis=None)
NO_GUESS = {
    "design": {"alpha": 0.05, "sides": 2, "planned_n": 500},
    "mechanism": {},
    "mediator": {"prevalence": {"control": 0.3}},
    "outcome": {"type": "binary", "probability": {"control": 0.4}},
}
