import os, time

T = dict(
    stall=0.05,
    alpha=0.5,
    cols=25,
    few=5,
    keep=10,
    refix=0.9,
    fixmul=10,
    reenum=0.8,
    enum=100000,
    enummul=10,
    hard=100000,
    cuts=0.5,
    poolcuts=1.0,
    ng=16,
    tries=16,
    deep=3,
    dr=3,
    stallwide=0.3,
    wide=0.01,
    light=3000,
)
T.update(eval(f"dict({os.environ.get('T', '')})"))
t0 = time.time()


def log(s):
    if os.environ.get("V"):
        print(f"{time.time() - t0:6.1f} {s}", flush=True)
