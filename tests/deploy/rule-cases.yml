# For `promtool test rules`. Samples are a minute apart, and each instance is named for its story.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: structural change
    interval: 1m
    input_series:
      - {series: 'streampa_alerts_total{instance="changed", parameter="a"}', values: 0x39 1x30}
      - {series: 'streampa_alerts_total{instance="changed", parameter="pi_1"}', values: 0x70}
      - {series: 'streampa_alerts_total{instance="changed", parameter="edge_rate"}', values: 0x39 1x30}
      - {series: 'streampa_alerts_total{instance="restarted", parameter="a"}', values: 3x38 stale _x2 3x30}
      - {series: 'streampa_alerts_total{instance="set-back", parameter="a"}', values: 3x39 2x30}
      - {series: 'streampa_alerts_total{instance="new-with-history", parameter="a"}', values: _x40 7x30}
      - {series: 'streampa_alerts_total{instance="changed-unseen", parameter="a"}', values: 2x5 stale _x33 3x30}
    alert_rule_test:
      - {alertname: StreampaStructuralChange, eval_time: 39m}
      - alertname: StreampaStructuralChange
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, instance: changed, parameter: a}
            exp_annotations:
              summary: "The network's structure changed: a moved on changed."
              runbook: docs/runbook.md#streampastructuralchange
          - exp_labels: {severity: warning, instance: changed-unseen, parameter: a}
            exp_annotations:
              summary: "The network's structure changed: a moved on changed-unseen."
              runbook: docs/runbook.md#streampastructuralchange
      - {alertname: StreampaStructuralChange, eval_time: 58m}

  - name: events
    interval: 1m
    input_series:
      - {series: 'streampa_open_incidents{instance="swept", kind="actor", severity="critical"}', values: 0x9 1x60 0x10}
      - {series: 'streampa_open_incidents{instance="swept", kind="drift", severity="warning"}', values: 1x80}
      - {series: 'streampa_open_incidents{instance="mild", kind="actor", severity="info"}', values: 1x80}
      - {series: 'streampa_newcomer_share{instance="swept"}', values: 0x9 0.75x70 0x10}
      - {series: 'streampa_edge_rate{instance="swept"}', values: 4x400}
      - {series: 'streampa_usual_edge_rate{instance="swept"}', values: 3x400}
      - {series: 'streampa_edge_rate{instance="collapsed"}', values: 3x9 0.3x400}
      - {series: 'streampa_usual_edge_rate{instance="collapsed"}', values: 3x400}
      - {series: 'streampa_newcomer_share{instance="small"}', values: 0.9x400}
      - {series: 'streampa_edge_rate{instance="small"}', values: 0.01x400}
      - {series: 'streampa_usual_edge_rate{instance="small"}', values: 0.001x400}
    alert_rule_test:
      - {alertname: StreampaIncident, eval_time: 5m}
      - alertname: StreampaIncident
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, instance: swept, kind: actor}
            exp_annotations:
              summary: An incident of the kind actor is open on swept.
              runbook: docs/runbook.md#streampaincident
      - {alertname: StreampaIncident, eval_time: 75m}
      - {alertname: StreampaNewcomerDominates, eval_time: 65m}
      - alertname: StreampaNewcomerDominates
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: info, instance: swept}
            exp_annotations:
              summary: One node on swept has gained 75% of the edges.
              runbook: docs/runbook.md#streampanewcomerdominates
      - {alertname: StreampaRateFarFromUsual, eval_time: 6h}
      - alertname: StreampaRateFarFromUsual
        eval_time: 380m
        exp_alerts:
          - exp_labels: {severity: info, instance: collapsed}
            exp_annotations:
              summary: Edges on collapsed come at 10% of their usual rate.
              runbook: docs/runbook.md#streamparatefarfromusual

  - name: down, then gone from discovery
    interval: 1m
    input_series:
      - {series: 'up{job="streampa", instance="one"}', values: 1x5 0x2 1x5 0x10 stale}
      - {series: 'up{job="another", instance="two"}', values: 0x40}
    alert_rule_test:
      - {alertname: StreampaDown, eval_time: 8m}
      - alertname: StreampaDown
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, job: streampa, instance: one}
            exp_annotations:
              summary: Prometheus cannot scrape one, so no change would be seen.
              runbook: docs/runbook.md#streampadown
      - alertname: StreampaDown
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, job: streampa}
            exp_annotations:
              summary: Prometheus cannot scrape any streampa, so no change would be seen.
              runbook: docs/runbook.md#streampadown

  - name: source down or stalled
    interval: 1m
    input_series:
      - {series: 'streampa_source_up{instance="cut-off"}', values: 1x5 0x130}
      - {series: 'streampa_last_edge_received_timestamp_seconds{instance="cut-off"}', values: 0x130}
      - {series: 'streampa_source_up{instance="busy"}', values: 1x5 0x2 1x130}
      - {series: 'streampa_last_edge_received_timestamp_seconds{instance="busy"}', values: 0+60x130}
      - {series: 'streampa_source_up{instance="topic"}', values: 1x130}
      - {series: 'streampa_source_lag{instance="topic", unit="records"}', values: 0x130}
      - {series: 'streampa_last_edge_received_timestamp_seconds{instance="topic"}', values: 0x99 6000+60x30}
      - {series: 'streampa_source_up{instance="node"}', values: 1x130}
      - {series: 'streampa_source_lag{instance="node", unit="blocks"}', values: 0x130}
      - {series: 'streampa_last_edge_received_timestamp_seconds{instance="node"}', values: 0x130}
    alert_rule_test:
      - {alertname: StreampaSourceDown, eval_time: 8m}
      - alertname: StreampaSourceDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: cut-off}
            exp_annotations:
              summary: cut-off cannot reach its source.
              runbook: docs/runbook.md#streampasourcedown
      - {alertname: StreampaSourceStalled, eval_time: 29m}
      - alertname: StreampaSourceStalled
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, instance: topic}
            exp_annotations:
              summary: topic has had no edge for 1h 10m 0s, though its source is up.
              runbook: docs/runbook.md#streampasourcestalled
      - alertname: StreampaSourceStalled
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: warning, instance: node}
            exp_annotations:
              summary: node has had no edge for 2h 5m 0s, though its source is up.
              runbook: docs/runbook.md#streampasourcestalled

  - name: lag
    interval: 1m
    input_series:
      - {series: 'streampa_source_lag{instance="slow", unit="records"}', values: 0+10000x40}
      - {series: 'streampa_source_lag{instance="catching-up", unit="records"}', values: 9000000-100000x40}
      - {series: 'streampa_source_lag{instance="small", unit="bytes"}', values: 100000x40}
      - {series: 'streampa_source_lag{instance="large", unit="bytes"}', values: 20000000x40}
      - {series: 'streampa_source_lag{instance="stuck", unit="blocks"}', values: 9x40}
    alert_rule_test:
      - {alertname: StreampaSourceLagging, eval_time: 14m}
      - alertname: StreampaSourceLagging
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: slow, unit: records}
            exp_annotations:
              summary: slow is 300k records behind, and not catching up.
              runbook: docs/runbook.md#streampasourcelagging
          - exp_labels: {severity: warning, instance: large, unit: bytes}
            exp_annotations:
              summary: large is 20M bytes behind, and not catching up.
              runbook: docs/runbook.md#streampasourcelagging
          - exp_labels: {severity: warning, instance: stuck, unit: blocks}
            exp_annotations:
              summary: stuck is 9 blocks behind, and not catching up.
              runbook: docs/runbook.md#streampasourcelagging

  - name: skipped records
    interval: 1m
    input_series:
      - {series: 'streampa_edges_total{instance="broken"}', values: 0+900x160}
      - {series: 'streampa_records_skipped_total{instance="broken", reason="bad_json"}', values: _x120 100+100x40}
      - {series: 'streampa_edges_total{instance="all-bad"}', values: 0+900x120 108000x40}
      - {series: 'streampa_records_skipped_total{instance="all-bad", reason="no_time"}', values: _x120 900+900x40}
      - {series: 'streampa_edges_total{instance="always-so"}', values: 0+900x160}
      - {series: 'streampa_records_skipped_total{instance="always-so", reason="bad_json"}', values: 0+30x160}
      - {series: 'streampa_edges_total{instance="filtered"}', values: 0+900x160}
      - {series: 'streampa_records_skipped_total{instance="filtered", reason="other_token"}', values: _x120 0+900x40}
      - {series: 'streampa_records_skipped_total{instance="filtered", reason="no_receiver"}', values: _x120 0+900x40}
      - {series: 'streampa_edges_total{instance="idle"}', values: 5x160}
    alert_rule_test:
      - {alertname: StreampaSkippedRecordsRising, eval_time: 119m}
      - alertname: StreampaSkippedRecordsRising
        eval_time: 150m
        exp_alerts:
          - exp_labels: {severity: warning, instance: broken}
            exp_annotations:
              summary: broken is skipping 10% of its input as unusable.
              runbook: docs/runbook.md#streampaskippedrecordsrising
          - exp_labels: {severity: warning, instance: all-bad}
            exp_annotations:
              summary: all-bad is skipping 100% of its input as unusable.
              runbook: docs/runbook.md#streampaskippedrecordsrising

  - name: checkpoints and the webhook
    interval: 1m
    input_series:
      - {series: 'streampa_checkpoint_timestamp_seconds{instance="well"}', values: 0+60x30}
      - {series: 'streampa_checkpoint_timestamp_seconds{instance="ill"}', values: 0x30}
      - {series: 'streampa_webhook_undelivered_alerts{instance="well"}', values: 0x15 1x3 0x12}
      - {series: 'streampa_webhook_undelivered_alerts{instance="ill"}', values: 0x5 2x25}
    alert_rule_test:
      - {alertname: StreampaCheckpointOld, eval_time: 12m}
      - {alertname: StreampaWebhookFailing, eval_time: 12m}
      - alertname: StreampaCheckpointOld
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations:
              summary: ill last saved its state 18m 0s ago.
              runbook: docs/runbook.md#streampacheckpointold
      - alertname: StreampaWebhookFailing
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations:
              summary: ill holds alerts that its webhook has not taken.
              runbook: docs/runbook.md#streampawebhookfailing
