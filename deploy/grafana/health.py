"""The advisor itself: its sources, its tags and its step time."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from advisor.core.result import Health, Quality
from deploy.grafana.panels import Line, Warn, dashboard, figure, timeline, trend
from deploy.grafana.queries import flag, of_advisor, of_filters, over_range, state_set
from deploy.prometheus import thresholds

_SOURCE = "{{source}} on {{instance}}"


def health() -> Dashboard:
    """The dashboard for whoever keeps the advisor running."""
    connected, tags = of_advisor("source_connected"), of_filters("tag_quality")
    faults = [quality for quality in Quality if quality not in (Quality.GOOD, Quality.WAITING)]
    left_out = of_filters("tag_quality", 'quality!~"good|waiting"')
    load = f"{of_advisor('step_duration_seconds')} / {of_advisor('step_period_seconds')}"
    readings = f"rate({of_advisor('source_readings_total')}[$__rate_interval])"
    refused = f"rate({of_advisor('source_refused_total')}[$__rate_interval])"
    panels = (
        figure(
            "Advisors not ready",
            "/readyz gives the cause.",
            "none",
            f"sum(1 - {of_advisor('ready')})",
            Warn(1),
        ),
        figure(
            "Sources lost", "The log gives the cause.", "none", f"sum(1 - {connected})", Warn(1)
        ),
        figure(
            "Tags left out",
            "Bad, out of range, frozen, dead or implausible.",
            "none",
            f"sum({left_out}) or 0 * sum({tags})",
            Warn(1),
        ),
        figure(
            "Problems",
            "With the journal, the configuration or an output. The log gives the cause.",
            "none",
            f"sum({of_advisor('problem')}) or 0 * sum({of_advisor('build_info')})",
            Warn(1),
        ),
        figure(
            "Missed steps",
            "In the time range.",
            "none",
            f"round({over_range(of_advisor('missed_steps_total'))})",
            Warn(1),
        ),
        figure(
            "Step load",
            "Share of the step period that the busiest advisor spends calculating.",
            "percentunit",
            f"max({load})",
            Warn(thresholds.STEP_LOAD),
        ),
        timeline(
            "Sources",
            "A gap is time in which the advisor itself was not scraped.",
            _SOURCE,
            flag(connected, "lost", "connected"),
            abnormal=["lost"],
        ),
        timeline(
            "Calculation health",
            "Follows NAMUR NE 107.",
            "{{filter}}",
            state_set(of_filters("health"), "health", Health),
            abnormal=[Health.MAINTENANCE, Health.OUT_OF_SPECIFICATION, Health.FAILURE],
        ),
        timeline(
            "Tag quality",
            "Only a good tag is used.",
            "{{filter}} {{signal}}",
            state_set(tags, "quality", Quality),
            abnormal=faults,
            width=24,
        ).height(14),
        trend(
            "Readings",
            "Sources report changes only, so a steady plant sends few.",
            "suffix: /s",
            Line(readings, _SOURCE),
            Line(refused, "{{source}} refused: {{reason}}"),
            width=8,
        ),
        trend(
            "Step time",
            "To calculate every filter once.",
            "s",
            Line(of_advisor("step_duration_seconds"), "{{instance}}"),
            width=8,
        ),
        trend(
            "Memory",
            "Resident. Linux only.",
            "bytes",
            Line(
                "process_resident_memory_bytes and on (job, instance) " + of_advisor("build_info"),
                "{{instance}}",
            ),
            width=8,
        ),
    )
    return dashboard("health", "health", panels)
