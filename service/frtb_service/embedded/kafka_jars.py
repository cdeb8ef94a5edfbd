"""Finding Java, and fetching Apache Kafka once, through the user's own Maven settings."""

import fcntl
import logging
import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from frtb_capital import BadInput

log = logging.getLogger(__name__)

KAFKA_VERSION = "4.1.2"
JAVA_MIN = 17

_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>live.frtb</groupId><artifactId>local-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka-tools</artifactId>
      <version>{KAFKA_VERSION}</version>
      <exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


class ToolMissing(BadInput):
    def __init__(self, need: str, apt: str, brew: str) -> None:
        super().__init__(
            f"--kafka local needs {need}. Install it with `apt install {apt}` or "
            f"`brew install {brew}`, or leave out --kafka to run with Python alone."
        )


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=f"{home}/bin")) or shutil.which("java")
    if java:
        banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
        if (version := re.search(r'version "(\d+)', banner)) and int(version[1]) >= JAVA_MIN:
            return java
    raise ToolMissing(f"Java {JAVA_MIN} or later", "default-jre-headless maven", "openjdk maven")


def kafka_jars(needed: str = "kafka_2.13") -> Path:
    """A folder that an earlier release made lacks kafka-tools, the console programs."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "frtb-live"
    jars = cache.absolute() / f"kafka-{KAFKA_VERSION}"
    if (jar := jars / f"{needed}-{KAFKA_VERSION}.jar").exists():
        return jars
    if not (maven := shutil.which("mvn")):
        raise ToolMissing("Maven, to fetch Kafka once", "maven", "maven")
    log.info("fetching Apache Kafka %s through Maven, once, into %s", KAFKA_VERSION, jars)
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock, TemporaryDirectory(dir=cache) as work:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two Mavens at once can damage their shared downloads
        if jar.exists():
            return jars
        Path(work, "pom.xml").write_text(_POM)
        command = [maven, "--batch-mode", "--quiet", _COPY_JARS, "-DoutputDirectory=jars"]
        fetch = subprocess.run(command, cwd=work, capture_output=True, text=True)
        if fetch.returncode:
            raise BadInput(
                "Maven could not fetch Kafka. Check the network, and the mirror in "
                f"~/.m2/settings.xml. It said:\n{(fetch.stdout + fetch.stderr)[:1500]}"
            )
        if jars.is_dir():
            Path(work, "jars", jar.name).rename(jar)
        else:
            Path(work, "jars").rename(jars)  # whole or not at all
    return jars
