route:
  receiver: operators
  group_by: [alertname, instance]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h

receivers:
  # As it stands, alerts show in Alertmanager's own page only.
  # To be told of them, add webhook_configs, slack_configs or the like here.
  - name: operators

inhibit_rules:
  # While the source is down, its lag says nothing new.
  - source_matchers: ['alertname="StreampaSourceDown"']
    target_matchers: ['alertname="StreampaSourceLagging"']
    equal: [job, instance]
  # An open incident says more than a fixed limit does.
  - source_matchers: ['alertname="StreampaIncident"']
    target_matchers: ['alertname=~"StreampaRateFarFromUsual|StreampaNewcomerDominates"']
    equal: [job, instance]
