"""Metric values as plain numbers, which prometheus-client reads when it is scraped.

Its own Counter and Histogram take a lock and check labels on each call, which would cost more than all
else that is done for a bulletin here. These are for the event loop alone.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, product

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

Labels = tuple[str, ...]
OTHER = "other"


class Gauge(defaultdict[Labels, float]):
    """A value for each tuple of label values."""

    family: type[GaugeMetricFamily | CounterMetricFamily] = GaugeMetricFamily

    def __init__(self, name: str, meaning: str, *labels: str) -> None:
        super().__init__(int)
        self.name, self.meaning, self.labels = f"ingestd_{name}", meaning, labels
        if not labels:
            self.start()

    def start(self, *choices: Sequence[str]) -> None:
        """Make every combination of these label values exist, at zero."""
        for labels in product(*choices):
            self.setdefault(labels, 0)

    def collect(self) -> Metric:
        metric = self.family(self.name, self.meaning, labels=self.labels)
        for labels, value in self.items():
            metric.add_metric(labels, value)
        return metric


class Count(Gauge):
    """A Prometheus counter: a gauge that only goes up."""

    family = CounterMetricFamily


class Buckets:
    """The observations of a histogram for one tuple of label values."""

    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)
        self.sum = 0.0

    def observe(self, value: float, times: int = 1) -> None:
        value = max(value, 0.0)  # A clock was set back, or a sender's runs ahead.
        self.counts[bisect_left(self.bounds, value)] += times
        self.sum += value * times

    def observe_all(self, values: Iterable[float]) -> None:
        """As `observe` for each value, but with one step for each bucket."""
        ordered, start = sorted(values), 0
        for bucket, bound in enumerate((*self.bounds, math.inf)):
            end = bisect_right(ordered, bound, start)
            self.counts[bucket] += end - start
            start = end
        self.sum += sum(ordered[bisect_left(ordered, 0) :])


class Histogram(defaultdict[Labels, Buckets]):
    """A Prometheus histogram: buckets for each tuple of label values."""

    def __init__(self, name: str, meaning: str, *labels: str, bounds: Sequence[float]) -> None:
        super().__init__(lambda: Buckets(bounds))
        self.name, self.meaning, self.labels = f"ingestd_{name}", meaning, labels
        self._bounds = bounds
        if not labels:
            self.start()

    def start(self, *labels: str) -> None:
        self.setdefault(labels, Buckets(self._bounds))

    def collect(self) -> Metric:
        metric = HistogramMetricFamily(self.name, self.meaning, labels=self.labels)
        bounds = [*(str(float(bound)) for bound in self._bounds), "+Inf"]
        for labels, buckets in self.items():
            counts: list[tuple[str, float]] = list(zip(bounds, accumulate(buckets.counts), strict=True))
            metric.add_metric(labels, counts, buckets.sum)
        return metric


class Cap:
    """Turns senders' text into a label value: the first `most` keep their name, the rest are "other"."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._known = {"none"}

    def __call__(self, value: str | int | None) -> str:
        text = "none" if value is None else str(value)
        if text not in self._known:
            if len(self._known) > self._most or not (text.isascii() and text.isalnum() and len(text) <= 8):
                return OTHER
            self._known.add(text)
        return text
