"""
Follow the fetal heart rate in labour
=====================================

In labour, an electrode on the fetal scalp gives a reference for what abdominal leads
can show. Here the heart rate from four abdominal leads is compared with it over five
minutes.

The recording and its reference beats, which cardiologists checked, come from the
Medical University of Silesia through PhysioNet (Jezewski et al., Biomed. Tech. 57:383,
2012).
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import mne_tfbss

raw = mne_tfbss.datasets.adfecgdb.read_raw("r08")
reference = raw.annotations.onset

# %%
# The reader gives the scalp lead the type "bio", so the default picks leave it out.

result = mne_tfbss.extract_fetal_ecg(raw)
print(result)
print(
    f"F1 within 50 ms: {mne_tfbss.metrics.beat_f1(result.fetal_beats, reference):.3f}"
)

# %%
# Neither curve is smoothed: each step is one interval between two beats.

_, axes = plt.subplots(figsize=(8, 3.5), layout="constrained")
axes.stairs(
    60 / np.diff(reference),
    reference,
    baseline=None,
    color="0.75",
    linewidth=3,
    label="Fetus, scalp",
)
axes.plot(result.times, result.fetal_heart_rate, "C3", lw=0.8, label="Fetus, abdomen")
axes.plot(result.times, result.maternal_heart_rate, "C0", lw=0.8, label="Mother")
axes.set(xlabel="Time (s)", ylabel="Heart rate (bpm)", xlim=(0, 300))
axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
plt.show()

# %%
# The measures of cardiotocography describe the curve. They are no diagnosis.

print(result.summarize().round(2).T)

# %%
# Look at the waveforms where the quality is lowest, before trusting the rate there.

worst = result.times[np.nanargmin(result.quality)]
result.plot(tmin=max(0, worst - 5), tmax=worst + 5)
