# %% [markdown]
# streampa in a notebook. Editors that know `# %%` cells run this file as one; it is also a plain script.

# %% A network of two classes, each of which prefers its own. After 40,000 edges, hubs lose some pull.
import pickle

import streampa

edges = streampa.simulate(60_000, gamma=[[1, 0.5], [0.5, 1.5]], repeat=0.3, changes=["40000:a=2"], seed=1)
labels = edges.select("sender", "label")

# %% One fit of the time before the change. In a notebook, `result` alone shows it as tables.
result = streampa.fit(edges, first=40_000, labels=labels)
print(result.to_frame().filter(parameter="gamma_1_2"))

# %% Rolling estimates, their alerts, and a report to share
alerts = []
rows = streampa.replay(edges, labels=labels, on_alert=alerts.append, report="report.html")
for alert in alerts:
    print(alert["time"], alert["message"])

# %% In a notebook, `figure` alone draws it.
figure = streampa.plot(rows, alerts)
figure.write_html("figure.html")

# %% A monitor learns as edges come, and can be put away at any point.
monitor = streampa.Monitor(labels=labels, select="step,a,gamma_1_2")
monitor.learn_many(edges.head(30_500))
monitor = pickle.loads(pickle.dumps(monitor))
monitor.learn_many(edges.slice(30_500))
monitor.save("state")
print(streampa.Monitor.load("state"))
