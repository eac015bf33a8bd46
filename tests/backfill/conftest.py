import os
import shutil
from unittest import mock

import pytest

from streampa_connectors.sources.spark.session import spark_session
from tests.backfill.cluster import QUICK_JAVA
from tests.backfill.comparing import Both


@pytest.fixture(scope="package")
def spark_installed():
    pytest.importorskip("pyspark", reason="install the spark extra")
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        pytest.skip("install Java 17 or 21")


@pytest.fixture(scope="package")
def session(spark_installed):
    """One context, which the command line finds running. Its viewfs://test/ URLs lead to local folders."""
    settings = {
        "spark.hadoop.fs.viewfs.mounttable.test.link./disk": "file:///",
        "spark.driver.extraJavaOptions": QUICK_JAVA,
    }
    with (
        mock.patch.dict(os.environ, SPARK_LOCAL_IP="127.0.0.1"),
        spark_session("local[2]", settings) as started,
    ):
        yield started


@pytest.fixture
def both(session, cli, tmp_path):
    return Both(cli, tmp_path)
