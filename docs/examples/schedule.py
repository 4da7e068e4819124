"""Find what holds up a schedule, from start and shipping times alone.

An order ships once all its parts are done. Each part takes an unknown time, so the
shipping time is the greatest of start + duration: a max-plus regression.
"""

import numpy as np
import pandas as pd

from minplus_learn import MinPlusRegressor

rng = np.random.default_rng(0)
durations = pd.Series({"frame": 5.0, "motor": 9.0, "paint": 4.0, "wheels": 6.0})
starts = pd.DataFrame(rng.uniform(0, 8, (400, 4)), columns=durations.index)
starts.loc[::4, "paint"] = np.nan  # these orders need none
shipped = (starts + durations).max(axis=1) + rng.normal(0, 0.2, 400)

model = MinPlusRegressor(semiring="max-plus", random_state=0).fit(starts, shipped)
slack = model.set_output(transform="pandas").transform(starts)
share = (slack == 0).mean()
print(pd.DataFrame({"true": durations, "fitted": model.coef_, "decides": share}).round(2))
print("Bottleneck:", share.idxmax())
