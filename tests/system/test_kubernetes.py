"""deploy/kubernetes: valid, consistent, and able to run. No Kubernetes cluster takes part; see pods.py."""

import json
import re
import shutil
import subprocess
import time

import pytest
import yaml

import corpus
import harness
import pods
from pods import allowed, container_of, count_of, named, of_kind, port_number, selects

KUBERNETES = harness.ROOT / "deploy" / "kubernetes"
WORKLOADS = {"shard": "StatefulSet", "etcd": "StatefulSet", "coordinator": "Deployment"}
CALLS = {
    ("coordinator", "shard", 7701),
    ("coordinator", "etcd", 2379),
    ("shard", "shard", 7701),
    ("shard", "etcd", 2379),
    ("etcd", "etcd", 2380),
}


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed; .ci/run installs it")


def render(folder):
    return list(yaml.safe_load_all(subprocess.check_output([tool("kubectl"), "kustomize", folder])))


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kubernetes") / "secrets"
    subprocess.run([KUBERNETES / "make-secrets.sh", folder], check=True)
    return folder


@pytest.fixture(scope="module")
def rendered(secrets):
    return {"base": render(KUBERNETES / "base"), "production": render(KUBERNETES / "production") + render(secrets)}


@pytest.fixture(params=["base", "production"])
def objects(request, rendered):
    return rendered[request.param]


def workloads(objects):
    return {role: named(objects, kind, f"akin-{role}") for role, kind in WORKLOADS.items()}


def role_of(workload):
    return workload["metadata"]["name"].removeprefix("akin-")


def selected(objects, labels):
    return [role for role, workload in workloads(objects).items() if selects(labels, workload)]


def values_of(key, tree):
    """Every value under that key, at any depth."""
    for name, child in tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ():
        yield from [child] if name == key else values_of(key, child)


def validate(akin, objects, version):
    path = akin.write("objects.yaml", yaml.safe_dump_all(objects))
    result = subprocess.run(
        [tool("kubernetes-validate"), "--strict", "-k", version, path], capture_output=True, text=True, check=False
    )
    # An object whose schema the tool lacks gives only a warning, so count those that passed.
    return (result.stdout + result.stderr).count(" passed for resource ")


@pytest.mark.parametrize("version", ["1.27", "1.37"])
def test_the_manifests_fit_the_schemas_strictly(akin, rendered, version):
    objects = rendered["base"] + rendered["production"]
    assert validate(akin, objects, version) == len(objects)


def test_the_schema_check_refuses_a_misspelt_key(akin, rendered):
    text = json.dumps(workloads(rendered["base"])["shard"])
    assert validate(akin, [json.loads(text.replace("readinessProbe", "readynessProbe"))], "1.37") == 0


def test_selectors_choose_what_their_names_say(objects):
    for role, workload in workloads(objects).items():
        for selector in [workload["spec"]["selector"], *values_of("labelSelector", workload)]:
            assert selected(objects, selector["matchLabels"]) == [role]
    for item in of_kind(objects, "Service", "PodDisruptionBudget"):
        selector = item["spec"]["selector"]
        role = "coordinator" if item["metadata"]["name"] == "akin" else role_of(item)
        assert selected(objects, selector.get("matchLabels", selector)) == [role]
    for autoscaler in of_kind(objects, "HorizontalPodAutoscaler"):
        target = autoscaler["spec"]["scaleTargetRef"]
        assert "replicas" not in named(objects, target["kind"], target["name"])["spec"]
    assert {item["metadata"].get("namespace", item["metadata"]["name"]) for item in objects} == {"akin"}


def test_services_lead_to_the_ports_that_pods_declare(objects):
    for service in of_kind(objects, "Service"):
        (role,) = selected(objects, service["spec"]["selector"])
        for port in service["spec"]["ports"]:
            assert port_number(workloads(objects)[role], port["targetPort"]) == port["port"]
    for workload in of_kind(objects, "StatefulSet"):
        service = named(objects, "Service", workload["spec"]["serviceName"])["spec"]
        assert (service["clusterIP"], service["publishNotReadyAddresses"]) == ("None", True)
        assert workload["spec"]["podManagementPolicy"] == "Parallel"


def test_counts_and_versions_agree(objects):
    (settings,) = (item["data"] for item in of_kind(objects, "ConfigMap"))
    shard, etcd, coordinator = workloads(objects).values()
    assert count_of(objects, shard) == int(settings["AKIN_GROUPS"]) * int(settings["AKIN_REPLICAS"])
    assert count_of(objects, etcd) == len(settings["AKIN_ETCD"].split(","))
    version = re.search(r"project\(akin VERSION (\S+)", (harness.ROOT / "CMakeLists.txt").read_text())[1]
    assert container_of(shard)["image"] == container_of(coordinator)["image"] == f"akin:{version}"


def test_the_network_policies_allow_just_the_calls_that_akin_makes(objects):
    every = workloads(objects)
    open_paths = {
        (source, target, port["containerPort"])
        for source in every
        for target in every
        for port in container_of(every[target])["ports"]
        if allowed(objects, every[source], every[target], port["containerPort"])
    }
    assert open_paths == CALLS
    application = {"spec": {"template": {"metadata": {"labels": {"app": "other"}}}}}
    ports = {"coordinator": 7700, "shard": 7701, "etcd": 2379}
    assert [role for role, port in ports.items() if allowed(objects, application, every[role], port)] == ["coordinator"]


def test_production_keeps_replicas_apart_and_budgets_each_workload(rendered):
    objects = rendered["production"]
    assert "INSECURE" not in json.dumps(objects)
    for role, workload in workloads(objects).items():
        assert count_of(objects, workload) >= 2
        assert list(values_of("podAntiAffinity", workload))
        assert named(objects, "PodDisruptionBudget", f"akin-{role}")["spec"]["maxUnavailable"] == 1
        assert set(container_of(workload)["resources"]["requests"]) == {"cpu", "memory"}


def test_secrets_are_private_and_never_made_twice(secrets):
    token = (secrets / "write.token").read_text()
    assert subprocess.run([KUBERNETES / "make-secrets.sh", secrets], capture_output=True, check=False).returncode
    assert (secrets / "write.token").read_text() == token
    assert not [path for path in (secrets, *secrets.iterdir()) if path.stat().st_mode & 0o077]


def test_the_pods_run_as_rendered(akin, objects, secrets):
    cluster = pods.Cluster(akin, objects)
    cluster.wait_ready()
    coordinator = cluster.pods["akin-coordinator-0"]
    secure = "AKIN_TLS_CERT" in coordinator.variables

    def command(*words, **options):
        result = coordinator.exec("akin", *words, **options)
        assert result.code == 0, result.stderr
        return result

    harness.wait_until(lambda: coordinator.exec("akin", "status").code == 0, "a healthy cluster")
    replicas = int(coordinator.variables["AKIN_REPLICAS"])
    for number, group in enumerate(command("status", "--json").json()["groups"]):
        ordinals = range(number * replicas, (number + 1) * replicas)
        assert sorted(member["address"] for member in group["members"]) == [
            f"akin-shard-{ordinal}.akin-shard.akin.svc:7701" for ordinal in ordinals
        ]

    rows = corpus.papers(200)
    command("load", "papers", "-", stdin=akin.write("papers.jsonl", rows).read_bytes())
    hits = harness.hit_ids(command("search", "papers", rows[0]["title"], "--json", "--server", "akin:7700").json())
    assert rows[0]["id"] in hits
    assert command("backup", "-").stdout_bytes.startswith(b"AKINBACK")

    # As an application would: over HTTP, by the Service's name.
    url = f"{'https' if secure else 'http'}://akin.akin.svc:7780/v1/collections/papers/search"
    curl = ["curl", "-s", "--noproxy", "*", "--resolve", f"akin.akin.svc:7780:{coordinator.address}", url]
    curl += ["--cacert", secrets / "ca.crt", "--json", json.dumps({"text": rows[0]["title"]})]
    if secure:
        assert json.loads(cluster.node.run(*curl).stdout)["error"]["status"] == "UNAUTHENTICATED"
        curl += ["--oauth2-bearer", (secrets / "read.token").read_text().strip()]
    assert harness.hit_ids(json.loads(cluster.node.run(*curl).stdout)) == hits

    seen = {
        (role_of(source.workload), role_of(target.workload), port) for source, target, port in cluster.connections()
    }
    assert seen == (CALLS if secure else {call for call in CALLS if call[0] != call[1]})

    # A deleted pod leaves within its grace period, and its successor finds its volume again.
    shard = cluster.pods["akin-shard-0"]
    started = time.monotonic()
    assert shard.process.stop() == 0
    assert time.monotonic() - started < shard.spec["terminationGracePeriodSeconds"]
    shard.process.start()
    harness.wait_until(lambda: coordinator.exec("akin", "status").code == 0, "a healthy cluster")
    assert harness.hit_ids(command("search", "papers", rows[0]["title"], "--json").json()) == hits
    # Saves waiting out the coordinators' drain delay.
    for pod in cluster.pods.values():
        pod.process.kill()
