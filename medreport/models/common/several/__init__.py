"""Several continuous mediators in parallel, with any outcome that has a model for one.

The outcome depends on them through one index, γᵀM, which is itself a normal mediator. So the model
of one mediator does the work, and what is left of the mediators only adds noise.
"""
