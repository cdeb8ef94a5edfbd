"""What a process shows on its --metrics port."""

from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import DEADLINE_S

METRICS = "--metrics", "127.0.0.1:0"


def get(address: str, path: str) -> tuple[int, str]:
    connection = HTTPConnection(address, timeout=DEADLINE_S)
    try:
        connection.request("GET", path)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()
    finally:
        connection.close()


def metric(address: str, name: str, **labels: str) -> float:
    """The sum of the samples that have these labels."""
    families = text_string_to_metric_families(get(address, "/metrics")[1])
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())
