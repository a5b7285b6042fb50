/* gRPC's reflection service. Versions v1 and v1alpha have the same messages, so one set of steps serves both. */
#include <string.h>

#include "grpc/reflection/v1/reflection.pb-c.h"
#include "lib/rpc/incoming.h"

#define NEW(arena, name) akin_pb_new(arena, &grpc__reflection__v1__##name##__descriptor)
#define ASKS(what) GRPC__REFLECTION__V1__SERVER_REFLECTION_REQUEST__MESSAGE_REQUEST_##what
#define ANSWERS(what) GRPC__REFLECTION__V1__SERVER_REFLECTION_RESPONSE__MESSAGE_RESPONSE_##what

typedef Grpc__Reflection__V1__ServerReflectionRequest reflection_request;
typedef Grpc__Reflection__V1__ServerReflectionResponse reflection_response;

const char *const akin_reflection_services[] = {"grpc.reflection.v1.ServerReflection",
                                                "grpc.reflection.v1alpha.ServerReflection", NULL};

/* A FileDescriptorSet, made by cmake/proto.cmake. */
extern const unsigned char akin_descriptor_set[];
extern const size_t akin_descriptor_set_size;

/* Field numbers in descriptor.proto. The name is field 1 of everything that has one. */
enum { SET_FILE = 1, NAME = 1, FILE_PACKAGE = 2, FILE_IMPORT = 3, MAX_FILES = 32 };

/* What declares symbols, and in which of its fields. */
enum scope { LEAF, IN_FILE, IN_MESSAGE, IN_SERVICE };

static const struct {
    enum scope outer;
    unsigned field;
    enum scope inner;
} nesting[] = {
    {IN_FILE, 4, IN_MESSAGE},    {IN_FILE, 5, LEAF},    {IN_FILE, 6, IN_SERVICE}, {IN_MESSAGE, 2, LEAF},
    {IN_MESSAGE, 3, IN_MESSAGE}, {IN_MESSAGE, 4, LEAF}, {IN_SERVICE, 2, LEAF},    {LEAF, 0, LEAF},
};

/* Advances to the next string or message in that field. What is read here has only those and varints. */
static bool next_of(struct akin_reader *message, unsigned field, struct akin_bytes *value) {
    while (message->rest.len && !message->failed) {
        uint64_t tag = akin_read_varint(message);
        if ((tag & 7) == PROTOBUF_C_WIRE_TYPE_VARINT) {
            akin_read_varint(message);
            continue;
        }
        *value = akin_read_sized(message);
        if (tag >> 3 == field)
            return true;
    }
    return false;
}

static struct akin_bytes first_of(struct akin_bytes message, unsigned field) {
    struct akin_bytes value;
    return next_of(&(struct akin_reader){.rest = message}, field, &value) ? value : akin_bytes_of("");
}

/* Whether the dotted `symbol` is this declaration, known by `name`, or one inside it. */
static bool declares(struct akin_bytes declaration, enum scope scope, struct akin_bytes name, const char *symbol) {
    if (strncmp(symbol, name.data, name.len) != 0)
        return false;
    symbol += name.len;
    if (*symbol != '.')
        return *symbol == '\0' && scope != IN_FILE;
    for (size_t i = 0; nesting[i].field; i++) {
        struct akin_reader reader = {.rest = declaration};
        for (struct akin_bytes inner; nesting[i].outer == scope && next_of(&reader, nesting[i].field, &inner);)
            if (declares(inner, nesting[i].inner, first_of(inner, NAME), symbol + 1))
                return true;
    }
    return false;
}

/* By the file's name or, if that is empty, by a symbol in it. Empty if there is none. */
static struct akin_bytes find_file(struct akin_bytes name, const char *symbol) {
    struct akin_reader set = {.rest = {(const char *)akin_descriptor_set, akin_descriptor_set_size}};
    for (struct akin_bytes file; next_of(&set, SET_FILE, &file);)
        if (name.len ? akin_bytes_compare(first_of(file, NAME), name) == 0
                     : declares(file, IN_FILE, first_of(file, FILE_PACKAGE), symbol))
            return file;
    return akin_bytes_of("");
}

static void add_with_imports(Grpc__Reflection__V1__FileDescriptorResponse *files, struct akin_bytes file) {
    for (size_t i = 0; i < files->n_file_descriptor_proto; i++)
        if (i + 1 == MAX_FILES || (const char *)files->file_descriptor_proto[i].data == file.data)
            return;
    files->file_descriptor_proto[files->n_file_descriptor_proto++] = akin_pb_binary(file);
    struct akin_reader reader = {.rest = file};
    for (struct akin_bytes import; next_of(&reader, FILE_IMPORT, &import);)
        add_with_imports(files, find_file(import, ""));
}

static void refuse(struct akin_arena *arena, reflection_response *response, enum akin_code code, const char *why) {
    response->message_response_case = ANSWERS(ERROR_RESPONSE);
    response->error_response = NEW(arena, error_response);
    response->error_response->error_code = (int32_t)code;
    response->error_response->error_message = akin_arena_strdup(arena, why);
}

static void give_file(struct akin_arena *arena, reflection_response *response, struct akin_bytes file) {
    if (file.len == 0) {
        refuse(arena, response, AKIN_NOT_FOUND, "no such file or symbol");
        return;
    }
    response->message_response_case = ANSWERS(FILE_DESCRIPTOR_RESPONSE);
    response->file_descriptor_response = NEW(arena, file_descriptor_response);
    response->file_descriptor_response->file_descriptor_proto = AKIN_NEW(arena, ProtobufCBinaryData, MAX_FILES);
    add_with_imports(response->file_descriptor_response, file);
}

static void list_services(const struct akin_dispatcher *dispatcher, struct akin_arena *arena,
                          reflection_response *response) {
    Grpc__Reflection__V1__ListServiceResponse *list = NEW(arena, list_service_response);
    list->service = akin_pb_list(arena, &grpc__reflection__v1__service_response__descriptor, MAX_FILES);
    const struct akin_endpoint *first;
    for (size_t i = 0; (first = akin_dispatcher_endpoint(dispatcher, i)); i += first->descriptor->n_methods)
        list->service[list->n_service++]->name = akin_arena_strdup(arena, first->descriptor->name);
    for (size_t i = 0; akin_reflection_services[i]; i++)
        list->service[list->n_service++]->name = akin_arena_strdup(arena, akin_reflection_services[i]);
    response->message_response_case = ANSWERS(LIST_SERVICES_RESPONSE);
    response->list_services_response = list;
}

/* No message here has extensions. */
static void list_extensions(struct akin_arena *arena, reflection_response *response, char *type) {
    if (find_file(akin_bytes_of(""), type).len == 0) {
        refuse(arena, response, AKIN_NOT_FOUND, "no such type");
        return;
    }
    response->message_response_case = ANSWERS(ALL_EXTENSION_NUMBERS_RESPONSE);
    response->all_extension_numbers_response = NEW(arena, extension_number_response);
    response->all_extension_numbers_response->base_type_name = type;
}

static reflection_response *answer(const struct akin_dispatcher *dispatcher, struct akin_arena *arena,
                                   reflection_request *request) {
    reflection_response *response = NEW(arena, server_reflection_response);
    response->valid_host = request->host;
    response->original_request = request;
    switch (request->message_request_case) {
    case ASKS(LIST_SERVICES):
        list_services(dispatcher, arena, response);
        break;
    case ASKS(FILE_BY_FILENAME):
        give_file(arena, response, find_file(akin_bytes_of(request->file_by_filename), ""));
        break;
    case ASKS(FILE_CONTAINING_SYMBOL):
        give_file(arena, response, find_file(akin_bytes_of(""), request->file_containing_symbol));
        break;
    case ASKS(ALL_EXTENSION_NUMBERS_OF_TYPE):
        list_extensions(arena, response, request->all_extension_numbers_of_type);
        break;
    case ASKS(FILE_CONTAINING_EXTENSION):
        refuse(arena, response, AKIN_NOT_FOUND, "no such extension");
        break;
    default:
        refuse(arena, response, AKIN_INVALID, "the request asks for nothing");
    }
    return response;
}

static void received(struct akin_incoming *incoming, bool succeeded);

static void sent(struct akin_incoming *incoming, bool succeeded) {
    if (succeeded)
        akin_incoming_receive(incoming, received);
    else
        akin_incoming_finish(incoming, NULL);
}

static void received(struct akin_incoming *incoming, bool succeeded) {
    struct akin_arena arena = {0};
    struct akin_err err;
    reflection_request *request;
    if (!succeeded || !incoming->received)
        akin_incoming_finish(incoming, NULL);
    else if (akin_incoming_request(incoming, &arena, &grpc__reflection__v1__server_reflection_request__descriptor,
                                   &request, &err) != AKIN_OK)
        akin_incoming_fail(incoming, &err);
    else
        akin_incoming_send(incoming, answer(incoming->route->intake->dispatcher, &arena, request), sent);
    akin_arena_free(&arena);
}

void akin_reflection_begin(struct akin_incoming *incoming) {
    struct akin_err err;
    if (akin_dispatcher_authorize(incoming->route->intake->dispatcher, AKIN_ACCESS_READ,
                                  akin_incoming_authorization(incoming), &err) == AKIN_OK)
        akin_incoming_receive(incoming, received);
    else
        akin_incoming_fail(incoming, &err);
}
