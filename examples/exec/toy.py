"""The toy model, y ~ normal(0, sqrt(1 + exp(upsilon))). From the top of the repository:

smc fit --exec 'python3 examples/exec/toy.py testdata/toy.csv' --prior 'upsilon=normal(0, 1)'
"""
import csv
import math
import sys

with open(sys.argv[1]) as file:
    y = [float(row["y"]) for row in csv.DictReader(file)]
squares = sum(value * value for value in y)

for line in sys.stdin:
    request, seed, size, upsilon = line.split()
    variance = 1 + math.exp(float(upsilon))
    log_likelihood = -(len(y) * math.log(2 * math.pi * variance) + squares / variance) / 2
    print(request, log_likelihood, flush=True)
