"""What can go wrong with Kafka, in words that say what to do."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka import errors

from frtb_capital import FrtbError
from frtb_streams.errors import KafkaUnavailable

REQUEST_TIMEOUT_MS = 12_000  # aiokafka's 40 s would leave no time to try again

_NOT_ALLOWED = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
)


@contextmanager
def kafka_errors() -> Iterator[None]:
    try:
        yield
    except (errors.KafkaError, OSError) as error:
        raise KafkaUnavailable(explain(error)) from error


def explain(error: BaseException) -> str:
    if isinstance(error.__cause__, ssl.SSLError):  # the broker's alert, after the handshake
        error = error.__cause__
    match error:
        case FrtbError():
            return str(error)
        case TimeoutError() | errors.KafkaTimeoutError() | errors.RequestTimedOutError():
            return "Kafka did not answer in time."
        case ssl.SSLCertVerificationError():
            return (
                f"Kafka's certificate is not trusted: {error.verify_message.rstrip('.')}. "
                "Give its authority in --kafka-ca, and its own host name in --kafka."
            )
        case ssl.SSLError():
            return f"TLS to Kafka failed: {error.reason}. Check --kafka-cert, and the port."
        case errors.SaslAuthenticationFailed():
            return "Kafka refused the user or the password. Check both, and --kafka-sasl."
        case errors.UnsupportedSaslMechanismError() | errors.IllegalSaslStateError():
            return "Kafka does not take that --kafka-sasl on this port. Ask which it does."
        case errors.InvalidSessionTimeoutError():
            return "Kafka does not allow that --session-timeout. Its default least is 6 seconds."
        case errors.MessageSizeTooLargeError():
            return "Kafka refused a record as too large. Raise the topic's max.message.bytes."
        case _ if isinstance(error, _NOT_ALLOWED):
            return f"Kafka denies this user a right: {error}. Grant those in docs/kafka.md."
    return f"Kafka is unavailable: {str(error) or type(error).__name__}"
