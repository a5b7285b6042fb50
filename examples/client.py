#!/usr/bin/python3
"""Calls Akin over gRPC: makes a collection, stores three records and searches them under two weightings.

Start `akin serve --data db`. Then, from the repository's root:

    mkdir -p stubs
    protoc -I proto --python_out=stubs --grpc_python_out=stubs \\
        --plugin=protoc-gen-grpc_python="$(command -v grpc_python_plugin)" proto/akin/v1/akin.proto
    PYTHONPATH=stubs examples/client.py [HOST:PORT]

On Debian this needs python3-grpcio, python3-protobuf and protobuf-compiler-grpc.
"""

import sys

import grpc
from akin.v1 import akin_pb2 as pb
from akin.v1 import akin_pb2_grpc

FILMS = [
    ("alien", "Alien", "A creature hunts the crew of a cargo ship in deep space."),
    ("office", "Office Space", "Bored programmers plot against their company."),
    ("jaws", "Jaws", "Three men in a small boat hunt a great white shark."),
]


def main() -> None:
    address = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:7700"
    # With TLS, use grpc.secure_channel. With a token, give each call metadata=[("authorization", "Bearer TOKEN")].
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        akin = akin_pb2_grpc.AkinServiceStub(channel)

        fields = [pb.Field(name="title", type="english"), pb.Field(name="plot", type="english")]
        akin.CreateCollection(pb.CreateCollectionRequest(collection=pb.Collection(name="films", fields=fields)))

        records = [
            pb.Record(id=key, fields={"title": pb.Value(text=title), "plot": pb.Value(text=plot)})
            for key, title, plot in FILMS
        ]
        for rejection in akin.Upsert(pb.UpsertRequest(collection="films", records=records)).rejected:
            print(f"record {rejection.index} was refused: {rejection.error.message}")

        for weights in ({"title": 0.9, "plot": 0.1}, {"title": 0.1, "plot": 0.9}):
            request = pb.SearchRequest(collection="films", text="space", weights=weights, show=["title"])
            hits = akin.Search(request, timeout=30).hits
            print(weights, "->", ", ".join(f"{hit.fields['title'].text} {hit.score:.2f}" for hit in hits))

        akin.DropCollection(pb.DropCollectionRequest(collection="films"))


if __name__ == "__main__":
    main()
