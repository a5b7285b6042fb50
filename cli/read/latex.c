#include "cli/read/latex.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "cli/read/syntax.h"
#include "cli/read/vocabulary.h"
#include "lib/base/mem.h"

enum { MAX_COMMAND_BYTES = 24, MAX_MARKS = 4 };

static const char accents[] = "`'^~=u.\"rHvdckb";
static const utf8proc_int32_t combining[] = {0x300, 0x301, 0x302, 0x303, 0x304, 0x306, 0x307, 0x308,
                                             0x30a, 0x30b, 0x30c, 0x323, 0x327, 0x328, 0x331};

/* Each command's name, then its text. */
static const char symbols[] =
    " ss ß o ø O Ø l ł L Ł ae æ AE Æ oe œ OE Œ aa å AA Å i ı j ȷ dh ð DH Ð dj đ DJ Đ th þ TH Þ ng ŋ NG Ŋ"
    " alpha α beta β gamma γ delta δ epsilon ε varepsilon ε zeta ζ eta η theta θ iota ι kappa κ lambda λ mu μ nu ν"
    " xi ξ pi π rho ρ sigma σ tau τ upsilon υ phi φ varphi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ"
    " Xi Ξ Pi Π Sigma Σ Phi Φ Psi Ψ Omega Ω times × pm ± leq ≤ le ≤ geq ≥ ge ≥ neq ≠ approx ≈ sim ∼ infty ∞ cdot ·"
    " rightarrow → to → ldots … dots … ellipsis … endash – emdash — quoteleft ‘ quoteright ’ quotedblleft “"
    " quotedblright ” quotesingle ' quotedbl \" less < greater > bar | backslash \\ underscore _ asciitilde ~"
    " asciicircum ^ braceleft { braceright } dollar $ degree ° registered ® trademark ™ copyright © pounds £"
    " sterling £ euro € S § P ¶ slash / guillemotleft « guillemotright » TeX TeX LaTeX LaTeX BibTeX BibTeX ";

/* Commands that only change how their argument looks. */
static const char styles[] = "emph textit textbf textsc textrm textsf texttt textsl textup textnormal text mbox hbox "
                             "textsuperscript textsubscript mkbibemph mkbibitalic mkbibbold mkbibquote enquote "
                             "underline uline url href nolinkurl ensuremath mathrm it bf em sc rm sf tt sl itshape "
                             "bfseries scshape relax protect NoCaseChange MakeUppercase MakeLowercase";

struct render {
    const char *at, *end;
    struct akin_buf out;
    utf8proc_int32_t marks[MAX_MARKS]; /* accents that wait for their letter */
    size_t mark_count;
    bool accented;
    size_t depth;
    uint64_t kept;  /* a bit for each open group whose braces stay */
    bool keep_next; /* an unknown command's argument may follow */
};

static void put(struct render *render, const char *text, size_t len) {
    bool dotless = render->mark_count && len == 2 && (memcmp(text, "ı", 2) == 0 || memcmp(text, "ȷ", 2) == 0);
    if (dotless)
        akin_buf_char(&render->out, memcmp(text, "ı", 2) == 0 ? 'i' : 'j');
    else
        akin_buf_add(&render->out, text, len);
    while (render->mark_count) {
        utf8proc_uint8_t bytes[4];
        akin_buf_add(&render->out, bytes, (size_t)utf8proc_encode_char(render->marks[--render->mark_count], bytes));
        render->accented = true;
    }
}

static void put_space(struct render *render) {
    if (!render->mark_count && render->out.len && render->out.data[render->out.len - 1] != ' ')
        akin_buf_char(&render->out, ' ');
}

static bool take(struct render *render, const char *text) {
    size_t len = strlen(text);
    bool found = (size_t)(render->end - render->at) >= len && memcmp(render->at, text, len) == 0;
    render->at += found ? len : 0;
    return found;
}

static struct akin_bytes symbol_of(const char *name) {
    name += strncmp(name, "text", 4) == 0 ? 4 : 0;
    size_t len = strlen(name);
    for (const char *at = symbols + 1; *at;) {
        const char *text = strchr(at, ' ') + 1;
        const char *end = strchr(text, ' ');
        if ((size_t)(text - at) == len + 1 && memcmp(at, name, len) == 0)
            return akin_between(text, end);
        at = end + 1;
    }
    return (struct akin_bytes){0};
}

/* Reads the name after a backslash: letters, or one other character of ASCII. */
static void read_name(struct render *render, char name[MAX_COMMAND_BYTES]) {
    size_t len = 0;
    while (render->at < render->end && isalpha((unsigned char)*render->at) && len + 1 < MAX_COMMAND_BYTES)
        name[len++] = *render->at++;
    if (!len && render->at < render->end && (unsigned char)*render->at < 0x80)
        name[len++] = *render->at++;
    name[len] = '\0';
}

static void render_command(struct render *render) {
    const char *start = render->at - 1;
    char name[MAX_COMMAND_BYTES];
    read_name(render, name);
    bool word = isalpha((unsigned char)*name);
    const char *accent = *name && !name[1] ? strchr(accents, *name) : NULL;
    struct akin_bytes symbol = word ? symbol_of(name) : (struct akin_bytes){0};
    if (accent && take(render, "{}")) {
        put(render, name, !word);
    } else if (accent) {
        if (render->mark_count < MAX_MARKS)
            render->marks[render->mark_count++] = combining[accent - accents];
    } else if (symbol.data || (word && akin_word_rank(styles, name))) {
        if (symbol.data)
            put(render, symbol.data, symbol.len);
        /* TeX takes the space after a command. Writers rely on that only within a word: Gro\ss e. */
        if (!symbol.data || (strlen(name) <= 2 && symbol.data < strstr(symbols, "alpha")))
            take(render, " ");
    } else if (*name && strchr("\\ \n,;:", *name)) {
        put_space(render);
    } else if (*name && strchr("&%$#_{}", *name)) {
        put(render, name, 1);
    } else if (!*name || !strchr("-/@!", *name)) {
        put(render, start, (size_t)(render->at - start));
        render->keep_next = true;
    }
}

/* After a dollar sign. A formula that is one symbol, such as $\alpha$, becomes that symbol. */
static void render_formula(struct render *render) {
    const char *close = memchr(render->at, '$', (size_t)(render->end - render->at));
    struct render inner = {.at = render->at, .end = close ? close : render->at};
    char name[MAX_COMMAND_BYTES] = "";
    if (take(&inner, "\\"))
        read_name(&inner, name);
    struct akin_bytes symbol = inner.at == close ? symbol_of(name) : (struct akin_bytes){0};
    if (symbol.data) {
        put(render, symbol.data, symbol.len);
        render->at = close + 1;
        return;
    }
    put(render, "$", 1);
    /* As in Pandoc, a formula has no space just inside its signs and no digit after them: "$5 or $6" is text. */
    if (!close || *render->at == ' ' || close[-1] == ' ' ||
        (close + 1 < render->end && isdigit((unsigned char)close[1])))
        return;
    for (; render->at <= close; render->at++) {
        if (isspace((unsigned char)*render->at))
            put_space(render);
        else
            put(render, render->at, 1);
    }
}

static void render_brace(struct render *render, char brace, bool keep) {
    if (brace == '}' && render->depth)
        render->depth--;
    uint64_t bit = UINT64_C(1) << render->depth % 64;
    if (brace == '{') {
        render->kept = keep ? render->kept | bit : render->kept & ~bit;
        render->depth++;
    }
    if (render->kept & bit)
        akin_buf_char(&render->out, brace);
    render->keep_next = brace == '}' && render->kept & bit;
}

static bool render_ligature(struct render *render) {
    static const char *const ligatures[][2] = {{"---", "—"}, {"--", "–"}, {"``", "“"}, {"''", "”"}};
    for (size_t i = 0; i < AKIN_COUNT(ligatures); i++) {
        if (*render->at == *ligatures[i][0] && take(render, ligatures[i][0])) {
            put(render, ligatures[i][1], strlen(ligatures[i][1]));
            return true;
        }
    }
    return false;
}

static void render_next(struct render *render) {
    bool keep = render->keep_next;
    render->keep_next = false;
    if (render_ligature(render))
        return;
    const char *start = render->at++;
    if (*start == '\\') {
        render_command(render);
    } else if (*start == '$') {
        render_formula(render);
    } else if (*start == '{' || *start == '}') {
        render_brace(render, *start, keep);
    } else if (isspace((unsigned char)*start) ||
               (*start == '~' && render->out.len && start[-1] != ' ' && start[-1] != '/')) {
        put_space(render);
    } else {
        while (render->at < render->end && (*render->at & 0xc0) == 0x80)
            render->at++;
        put(render, start, (size_t)(render->at - start));
    }
}

char *akin_latex_text(struct akin_arena *arena, struct akin_bytes latex) {
    struct render render = {.at = latex.data, .end = latex.data + latex.len};
    while (render.at < render.end)
        render_next(&render);
    char *composed = render.accented ? (char *)utf8proc_NFC((const utf8proc_uint8_t *)render.out.data) : NULL;
    struct akin_bytes text = akin_trim(composed ? akin_bytes_of(composed) : akin_buf_bytes(&render.out));
    char *copy = akin_arena_copy(arena, text.data, text.len);
    free(composed);
    akin_buf_free(&render.out);
    return copy;
}

char *akin_latex_verbatim(struct akin_arena *arena, struct akin_bytes latex) {
    latex = akin_trim(latex);
    char *text = akin_arena_copy(arena, latex.data, latex.len);
    char *to = text;
    for (const char *at = text; *at; at++)
        if (*at != '{' && *at != '}' && !(*at == '\\' && at[1] && strchr("_%&#~", at[1])))
            *to++ = *at;
    *to = '\0';
    return text;
}
