"""Kafka settings, read from environment variables that begin `BASEPOINT_KAFKA_`."""

import ssl
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from basepoint.errors import BadInput

LARGEST_EVENT = 64 * 1024 * 1024


class KafkaSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BASEPOINT_KAFKA_", env_ignore_empty=True)

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    username: str | None = None
    password: SecretStr | None = None
    topic_prefix: str = Field(default="", pattern=r"^[A-Za-z0-9._-]*$")
    partitions: int = Field(default=4, ge=1)
    replication: int = Field(default=1, ge=1)
    session_seconds: float = Field(default=20, ge=1)
    """How long a silent worker keeps its partitions. Keep it above the longest QP, which holds the GIL."""
    instance_id: str | None = None
    """A worker that restarts under the same one takes its partitions back at once."""

    @classmethod
    def load(cls) -> "KafkaSettings":
        try:
            settings = cls()
        except ValidationError as error:
            fault = error.errors()[0]
            raise BadInput(f"BASEPOINT_KAFKA_{str(fault['loc'][0]).upper()}: {fault['msg']}") from None
        if "SASL" in settings.security_protocol and not (settings.username and settings.password):
            raise BadInput("SASL needs BASEPOINT_KAFKA_USERNAME and BASEPOINT_KAFKA_PASSWORD")
        return settings

    def ssl_context(self) -> ssl.SSLContext | None:
        if "SSL" not in self.security_protocol:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file)
        except OSError as error:
            raise BadInput(
                f"BASEPOINT_KAFKA_CA_FILE, _CERT_FILE or _KEY_FILE cannot be used: {error}"
            ) from None
        return context

    def client_options(self, broker: str) -> dict[str, Any]:
        return {
            "bootstrap_servers": broker,
            "security_protocol": self.security_protocol,
            "ssl_context": self.ssl_context(),
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password.get_secret_value() if self.password else None,
        }
