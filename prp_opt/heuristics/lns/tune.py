import enum, numpy as np

D = dict(
    LONGEST=10,
    REMOVED=10,
    CROSS=0.2,
    SPLIT=0.5,
    BETA=0.03,
    FEW=16,
    SAMPLE=4,
    LONG=32,
    NEAR=20,
    BLINK=0.01,
    SLACK=0.0,
    FEASIBLE=0.3,
    T0=3.0,
    T1=0.02,
    ROUND=30,
)
K = enum.IntEnum("K", {k: i for i, k in enumerate(D)}, module=__name__)
PARAMS = np.array(list(D.values()), float)
