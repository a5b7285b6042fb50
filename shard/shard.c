#include "shard/shard.h"
