"""Runs the pods of rendered Kubernetes manifests as local processes, with their arguments and environment unchanged.

Each pod gets what a kubelet would give it: a network namespace, the cluster's DNS, a root folder that it
cannot write to, its volumes and secrets, and its user. The namespaces are joined only to each other.
"""

import base64
import os
import re
import shutil
import subprocess

import pytest

import harness

NODE = "192.0.2.1"

# Run in a mount namespace of its own, with the pod's root as $1 and the program as $2.
ENTER_ROOT = """
mount --bind -o ro /usr "$1/usr"
mount --bind -o ro "$2" "$1/image/akin"
mount --rbind /dev "$1/dev"
mount -t proc proc "$1/proc"
shift 2
exec "$@"
"""


def of_kind(objects, *kinds):
    return [item for item in objects if item["kind"] in kinds]


def named(objects, kind, name):
    (found,) = (item for item in of_kind(objects, kind) if item["metadata"]["name"] == name)
    return found


def selects(labels, workload):
    return labels.items() <= workload["spec"]["template"]["metadata"]["labels"].items()


def container_of(workload):
    (container,) = workload["spec"]["template"]["spec"]["containers"]
    return container


def port_number(workload, port):
    (number,) = (p["containerPort"] for p in container_of(workload)["ports"] if port in (p["name"], p["containerPort"]))
    return number


def count_of(objects, workload):
    for autoscaler in of_kind(objects, "HorizontalPodAutoscaler"):
        if autoscaler["spec"]["scaleTargetRef"]["name"] == workload["metadata"]["name"]:
            return autoscaler["spec"]["minReplicas"]
    return workload["spec"].get("replicas", 1)


def allowed(objects, source, target, port):
    """Whether the network policies let one workload's pods call another's. Both are in one namespace."""

    def passes(own, other, direction, side):
        specs = [policy["spec"] for policy in of_kind(objects, "NetworkPolicy")]
        specs = [s for s in specs if selects(s["podSelector"]["matchLabels"], own) and direction in s["policyTypes"]]
        return not specs or any(
            port in [entry["port"] for entry in rule["ports"]]
            and any(
                "podSelector" in peer and selects(peer["podSelector"].get("matchLabels", {}), other)
                for peer in rule.get(side, [{"podSelector": {}}])
            )
            for spec in specs
            for rule in spec.get(direction.lower(), [])
        )

    return passes(source, target, "Egress", "to") and passes(target, source, "Ingress", "from")


class Network:
    """A network namespace, which lasts as long as the process that holds it."""

    def __init__(self, sandbox):
        holder = sandbox.spawn(["unshare", "--net", "sleep", "infinity"], "network")
        path = f"/proc/{holder.pid}/ns/net"
        holder.wait_for(lambda: os.readlink(path) != os.readlink("/proc/self/ns/net"), "a network namespace")
        self.pid = holder.pid
        self.enter = ["nsenter", f"--net={path}"]

    def run(self, *command, check=True, **options):
        options |= {"capture_output": True, "text": True, "timeout": harness.PATIENCE}
        return subprocess.run([*self.enter, *command], check=check, **options)

    def ip(self, *lines):
        self.run("ip", "-batch", "-", input="\n".join(lines))


class Pod:
    def __init__(self, sandbox, objects, workload, ordinal, address):
        self.sandbox, self.objects, self.workload, self.address = sandbox, objects, workload, address
        self.name = f"{workload['metadata']['name']}-{ordinal}"
        self.namespace = workload["metadata"]["namespace"]
        self.spec, self.container = workload["spec"]["template"]["spec"], container_of(workload)
        self.root = sandbox.folder / self.name
        self.network = Network(sandbox)
        self.variables = self._variables()
        self.process = None

    def _expand(self, text, variables):
        return re.sub(r"\$\((\w+)\)", lambda match: variables[match[1]], text)

    def _variables(self):
        fields = {"metadata.name": self.name, "metadata.namespace": self.namespace}
        variables = {}
        for source in self.container.get("envFrom", []):
            variables |= named(self.objects, "ConfigMap", source["configMapRef"]["name"])["data"]
        for entry in self.container.get("env", []):
            if "value" in entry:
                variables[entry["name"]] = self._expand(entry["value"], variables)
            else:
                variables[entry["name"]] = fields[entry["valueFrom"]["fieldRef"]["fieldPath"]]
        return variables

    def host_names(self):
        """Its names in the cluster's DNS."""
        names = []
        for service in of_kind(self.objects, "Service"):
            name, spec = service["metadata"]["name"], service["spec"]
            if selects(spec["selector"], self.workload):
                own = spec.get("clusterIP") == "None" and self.workload["spec"]["serviceName"] == name
                names.append(f"{self.name}.{name}" if own else name)
        return [f"{name}.{self.namespace}.svc.cluster.local" for name in names]

    def _mount(self, name, folder):
        group = self.spec["securityContext"]["fsGroup"]
        folder.mkdir(parents=True)
        if name in [claim["metadata"]["name"] for claim in self.workload["spec"].get("volumeClaimTemplates", [])]:
            (folder / "lost+found").mkdir()
            os.chown(folder, 0, group)
            folder.chmod(0o2775)
            return
        (secret,) = (volume["secret"] for volume in self.spec["volumes"] if volume["name"] == name)
        data = named(self.objects, "Secret", secret["secretName"])["data"]
        for item in secret.get("items", [{"key": key, "path": key} for key in data]):
            file = folder / item["path"]
            file.write_bytes(base64.b64decode(data[item["key"]]))
            os.chown(file, 0, group)
            file.chmod(secret["defaultMode"])

    def start(self):
        for folder in ("usr", "etc", "dev", "proc", "image"):
            (self.root / folder).mkdir(parents=True)
        for link in ("bin", "lib", "lib64"):
            (self.root / link).symlink_to(f"usr/{link}")
        (self.root / "image" / "akin").touch()
        (self.root / "etc" / "hosts").write_text("127.0.0.1 localhost\n")
        search = f"search {self.namespace}.svc.cluster.local svc.cluster.local cluster.local"
        (self.root / "etc" / "resolv.conf").write_text(f"nameserver {NODE}\n{search}\noptions ndots:5\n")
        for mount in self.container.get("volumeMounts", []):
            self._mount(mount["name"], self.root / mount["mountPath"].lstrip("/"))
        # The entry point of both images in deploy/Dockerfile is the container's name.
        words = self.container.get("command", [self.container["name"]]) + self.container["args"]
        command = self.prefix() + [self._expand(word, self.variables) for word in words]
        self.process = self.sandbox.spawn(command, self.name)

    def prefix(self):
        """What runs a command inside the pod."""
        user = self.spec["securityContext"]
        mount = ["unshare", "--mount", "sh", "-ec", ENTER_ROOT, "sh", self.root, harness.BINARY]
        chroot = ["chroot", f"--userspec={user['runAsUser']}:{user['runAsGroup']}", self.root]
        variables = [f"{name}={value}" for name, value in self.variables.items()]
        return [*self.network.enter, *mount, *chroot, "env", "-i", "PATH=/image:/usr/bin", *variables]

    def exec(self, *command, stdin=b""):
        """kubectl exec."""
        options = {"input": stdin, "capture_output": True, "timeout": harness.PATIENCE}
        return harness.Result(subprocess.run([*self.prefix(), *command], check=False, **options))

    def passes(self, probe, kubelet):
        """Whether a probe succeeds from outside the pod. As a kubelet does, it checks no certificate."""
        if "tcpSocket" in probe:
            port = port_number(self.workload, probe["tcpSocket"]["port"])
            command = ["bash", "-c", f": </dev/tcp/{self.address}/{port}"]
        else:
            get = probe["httpGet"]
            url = f"{get.get('scheme', 'HTTP')}://{self.address}:{port_number(self.workload, get['port'])}{get['path']}"
            command = ["curl", "--fail", "--insecure", "--noproxy", "*", "--max-time", "10", url]
        return kubelet.run(*command, check=False).returncode == 0


class Cluster:
    def __init__(self, sandbox, objects):
        if not shutil.which("etcd") or not shutil.which("dnsmasq"):
            pytest.skip("etcd and dnsmasq are not both installed")
        if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True, check=False).returncode:
            pytest.skip("making namespaces needs root")
        self.node = Network(sandbox)
        self.node.ip("link add pods type bridge", f"addr add {NODE}/24 dev pods", "link set pods up")
        self.pods = {}
        for workload in of_kind(objects, "StatefulSet", "Deployment"):
            for ordinal in range(count_of(objects, workload)):
                number = len(self.pods) + 2
                pod = Pod(sandbox, objects, workload, ordinal, f"192.0.2.{number}")
                link = f"link add pod{number} up master pods type veth peer name eth0 netns {pod.network.pid}"
                self.node.ip(link)
                pod.network.ip("link set lo up", f"addr add {pod.address}/24 dev eth0", "link set eth0 up")
                self.pods[pod.name] = pod
        records = [f"--host-record={name},{pod.address}" for pod in self.pods.values() for name in pod.host_names()]
        # It answers for every name itself, and asks no other server.
        flags = ["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--local=/#/"]
        sandbox.spawn([*self.node.enter, "dnsmasq", *flags, *records], "dns")
        # All at once, as Kubernetes would: none may depend on starting after another.
        for pod in self.pods.values():
            pod.start()

    def wait_ready(self):
        for pod in self.pods.values():
            for kind in ("startupProbe", "readinessProbe", "livenessProbe"):
                if probe := pod.container.get(kind):
                    pod.process.wait_for(lambda pod=pod, probe=probe: pod.passes(probe, self.node), kind)

    def connections(self):
        """The open TCP connections between pods, as (calling pod, called pod, port)."""
        by_address = {pod.address: pod for pod in self.pods.values()}
        for pod in self.pods.values():
            listening = re.findall(r":(\d+) ", pod.network.run("ss", "-Hltn").stdout)
            established = pod.network.run("ss", "-Htn", "state", "established").stdout
            for port, peer in re.findall(r":(\d+) +\S*?(192\.0\.2\.\d+)", established):
                if port in listening and by_address.get(peer) not in (None, pod):
                    yield by_address[peer], pod, int(port)
