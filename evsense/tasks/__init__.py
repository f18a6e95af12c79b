"""The tasks by which a sampler is judged, one package each.

``protocol`` says what a task provides, and ``table`` lists the tasks. A task's algorithm is in
``evsense_models.tasks``; its package here holds its labels, scoring, evaluation and command.
"""
