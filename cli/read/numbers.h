/* Numbers as people and spreadsheets write them. */
#pragma once

#include <stdbool.h>

/* Reads 1234.5, 1,234.5, 1 234.5, 1.2E+03, $12, 12 € or (12), with `decimal` as the decimal mark: '.' or ','. */
bool akin_number_of(const char *text, char decimal, double *out);

/* The currency sign at either end of the text, as a static string, or NULL. */
const char *akin_currency_of(const char *text);

/* Whether the digits would not survive as a number: 00123, or more than 15 of them. */
bool akin_looks_like_code(const char *text);

/* Whether the text stands for a missing value: n/a, NULL, #N/A, "in press" and the like. */
bool akin_means_nothing(const char *text);

/* The first year in a date such as 2020-05-01, "1 Dec 2024" or 2020a. */
bool akin_find_year(const char *text, double *out);
