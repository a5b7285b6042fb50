"""A real cluster for tests: etcd, groups of replicas, and stateless coordinators."""

import base64
import json
import os
import shutil
import subprocess
import urllib.request

import grpc

from harness import PATIENCE, free_port, generated, pb, wait_until

shard_pb = generated("shard_pb2")
ShardStub = generated("shard_pb2_grpc").ShardServiceStub
Catalog = generated("catalog_pb2").Catalog

SLOTS = 1024


class Loopback:
    """Runs every process on this host's loopback address."""

    flags = ()

    def new_host(self):
        """An IP address, and the command prefix that runs a program there."""
        return "127.0.0.1", ()


class Namespaces:
    """Gives each process a network namespace of its own, on one bridge, and cuts links between them.

    The caller must already be in a private namespace, as under `unshare --net`, where the bridge is made.
    """

    flags = ("--insecure",)
    PREFIX = ("unshare", "--map-root-user", "--net")

    @classmethod
    def available(cls):
        probe = "ip link add hub type bridge && ip link add one type veth peer name two"
        return subprocess.run([*cls.PREFIX, "sh", "-c", probe], capture_output=True, check=False).returncode == 0

    def __init__(self, sandbox):
        self.sandbox = sandbox
        self.hosts = {}
        self._ip((), "link set lo up", "link add hub type bridge", "addr add 10.77.0.1/24 dev hub", "link set hub up")

    @staticmethod
    def _ip(prefix, *commands):
        subprocess.run([*prefix, "ip", "-batch", "-"], input="\n".join(commands) + "\n", text=True, check=True)

    def new_host(self):
        number = len(self.hosts) + 2
        holder = self.sandbox.spawn(["unshare", "--net", "sleep", "infinity"], "namespace")
        wait_until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        ip, prefix = f"10.77.0.{number}", ("nsenter", "--net", "--target", str(holder.pid))
        link = f"port{number}"
        self._ip((), f"link add {link} type veth peer name eth0 netns {holder.pid}", f"link set {link} master hub up")
        self._ip(prefix, "link set lo up", f"addr add {ip}/24 dev eth0", "link set eth0 up")
        self.hosts[ip] = prefix
        return ip, prefix

    def cut(self, source, target):
        """Silently drops what one process sends to another, by sending it to a network card that nobody has."""
        self._ip(self.hosts[source.ip], f"neigh replace {target.ip} lladdr 02:00:00:00:00:01 dev eth0 nud permanent")

    def heal(self):
        for prefix in self.hosts.values():
            self._ip(prefix, "neigh flush dev eth0 nud permanent")


def start_etcd(sandbox, network, size=1, flags=(), scheme="http"):
    """Starts the members of one etcd cluster. Each has its client address as `endpoint`."""
    hosts = [network.new_host() for _ in range(size)]
    peers = [f"http://{ip}:{free_port()}" for ip, _ in hosts]
    everyone = ",".join(f"etcd{i}={url}" for i, url in enumerate(peers))
    members = []
    for i, (ip, prefix) in enumerate(hosts):
        endpoint = f"{ip}:{free_port()}"
        options = {
            "name": f"etcd{i}",
            "data-dir": f"etcd{i}",
            "listen-client-urls": f"{scheme}://{endpoint}",
            "advertise-client-urls": f"{scheme}://{endpoint}",
            "listen-peer-urls": peers[i],
            "initial-advertise-peer-urls": peers[i],
            "initial-cluster": everyone,
            "election-timeout": 500,
            "heartbeat-interval": 100,
        }
        command = [*prefix, "etcd", *(f"--{name}={value}" for name, value in options.items()), *flags]
        member = sandbox.spawn(command, "etcd", env={"NO_PROXY": "*"})
        member.ip, member.endpoint = ip, endpoint
        members.append(member)
    return members


def set_flag(process, name, value):
    """Changes a flag for the process's next start."""
    if name in process.command:
        process.command[process.command.index(name) + 1] = str(value)
    else:
        process.command += [name, str(value)]


class Cluster:
    """`groups[g]` lists group g's shard processes. Every group beyond `size` stands by for a reshard."""

    def __init__(
        self, sandbox, size=2, spare=0, replicas=2, coordinators=2, lease="1s", network=None, etcd=1, shard_flags=()
    ):
        self.sandbox = sandbox
        self.network = network or Loopback()
        self.etcd = start_etcd(sandbox, self.network, etcd)
        self.flags = ["--etcd", ",".join(member.endpoint for member in self.etcd), *self.network.flags]
        self.flags += ["--lease", lease] if lease else []
        self.shard_flags = shard_flags
        self.groups = [[self._start_shard(group) for _ in range(replicas)] for group in range(size + spare)]
        shape = ("--groups", size, "--replicas", replicas, "--no-auto-rebuild")
        self.coordinators = [self._start("coordinator", *shape) for _ in range(coordinators)]
        self.wait_healthy()

    def _start(self, role, *flags):
        ip, prefix = self.network.new_host()
        address = f"{ip}:{free_port()}"
        process = self.sandbox.server(role, *self.flags, *flags, address=address, prefix=prefix, wait=False)
        process.ip = ip
        return process

    def _start_shard(self, group):
        data = self.sandbox.folder / f"group{group}-{len(self.sandbox.processes)}"
        shard = self._start("shard", "--data", data, "--group", group, *self.shard_flags)
        shard.group, shard.data = group, data
        return shard

    @property
    def shards(self):
        return [shard for group in self.groups for shard in group]

    @property
    def stub(self):
        return next(process for process in self.coordinators if process.running).stub

    def status(self):
        return self.stub.Status(pb.StatusRequest(), timeout=PATIENCE)

    def wait_status(self, condition, what):
        """Waits until a Status meets the condition, and returns it."""
        last = None

        def holds():
            nonlocal last
            try:
                last = self.status()
            except grpc.RpcError as error:
                last = error
                return False
            return condition(last)

        try:
            wait_until(holds, what)
        except AssertionError as error:
            raise AssertionError(f"{error}; the last status was:\n{last}") from None
        return last

    def wait_healthy(self):
        """Waits until every process is ready, every replica in sync, and no slots are moving."""
        for process in self.shards + self.coordinators:
            process.wait_ready()
        return self.wait_status(lambda status: status.healthy and not status.resharding_to, "a healthy cluster")

    def primary(self, group):
        (address,) = (member.address for member in self.status().groups[group].members if member.primary)
        return next(shard for shard in self.groups[group] if shard.address == address)

    def backup(self, group):
        primary = self.primary(group)
        return next(shard for shard in self.groups[group] if shard is not primary)

    def wait_evicted(self, shard):
        def evicted(status):
            return not any(m.in_sync for m in status.groups[shard.group].members if m.address == shard.address)

        self.wait_status(evicted, f"the eviction of {shard.address}")

    @staticmethod
    def wipe(shard):
        """Empties the disk of a shard that is down."""
        shutil.rmtree(shard.data)

    @staticmethod
    def move(shard):
        """Gives a shard that is down another port."""
        shard.address = f"{shard.ip}:{free_port()}"
        set_flag(shard, "--listen", shard.address)

    def etcd_call(self, path, **body):
        """One call through etcd's JSON gateway."""
        request = urllib.request.Request(f"http://{self.etcd[0].endpoint}/v3/{path}", json.dumps(body).encode())
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE) as reply:
            return json.load(reply)

    def catalog(self):
        (entry,) = self.etcd_call("kv/range", key=base64.b64encode(b"/akin/catalog").decode())["kvs"]
        return Catalog.FromString(base64.b64decode(entry["value"]))

    def scope(self, shard, catalog, collection):
        """Brings a shard's catalog up to date, and gives the scope for calling it as a coordinator would."""
        scope = shard_pb.Scope(
            cluster_id=catalog.cluster_id,
            group=shard.group,
            catalog_version=catalog.version,
            slot_map_version=catalog.slot_map_version,
            collection=collection.uid,
            generation=collection.generation,
        )
        ShardStub(shard.channel).Sync(shard_pb.ShardServiceSyncRequest(scope=scope, catalog=catalog), timeout=PATIENCE)
        return scope

    def contents(self, shard, known_ids=()):
        """What one replica holds, read from it directly: {(collection, id): (record, indexed terms)}.

        An id among `known_ids` that is only in the index, as a deleted record left there would be, is listed too.
        """
        catalog, stub, held = self.catalog(), ShardStub(shard.channel), {}
        for collection in catalog.collections:
            scope = self.scope(shard, catalog, collection)
            scan = shard_pb.ShardServiceScanRequest(scope=scope, end_slot=SLOTS, max_records=10000, max_bytes=3 << 20)
            page = stub.Scan(scan, timeout=PATIENCE)
            assert not page.more, "the collection is too large for this check"
            records = {mutation.id: mutation.record for mutation in page.records}
            ids = sorted({*records, *known_ids})
            docs = stub.Docs(shard_pb.ShardServiceDocsRequest(scope=scope, ids=ids), timeout=PATIENCE).docs
            for record_id, doc in zip(ids, docs, strict=True):
                if doc or record_id in records:
                    # Sorted, as the order of a doc's terms depends on the segment that holds it.
                    held[collection.settings.name, record_id] = (records.get(record_id), bytes(sorted(doc)))
        return held

    def differences(self, known_ids=()):
        """The keys of `contents` on which the replicas of some group disagree."""

        def read(shard):
            try:
                return [self.contents(shard, known_ids)]
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNAVAILABLE:
                    raise
                return None

        found = []
        for group in self.groups[: self.catalog().groups]:
            first, *others = (wait_until(lambda shard=shard: read(shard), "a replica's records")[0] for shard in group)
            found += [key for other in others for key in sorted({*first, *other}) if first.get(key) != other.get(key)]
        return found
