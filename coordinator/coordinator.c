#include "lib/base/err.h"
