# skerry run examples/cooling.yaml --data examples/cooling.csv
name: Cooling curve
tags: [example]
problem:
  type: formula
  variables:
    - {name: room, min: 0, max: 40}
    - {name: excess, min: 0, max: 100}
    - {name: tau, min: 0.1, max: 1000, scale: log}
  objective: sum((Temperature - (room + excess * exp(-Time / tau)))^2)
stop: {evaluations: 1e4}
seed: 1
