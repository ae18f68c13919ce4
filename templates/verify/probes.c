#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// A node is a position in this table, so one that the parser drops after an error is no leak.
struct yard_probe_text { char *bytes; size_t length; };
static struct yard_probe_text *yard_texts;
static long yard_text_count;

static void yard_put(long node, const char *more) {
  struct yard_probe_text *text = &yard_texts[node];
  text->bytes = (char *) realloc(text->bytes, text->length + strlen(more) + 1);
  strcpy(text->bytes + text->length, more);
  text->length += strlen(more);
}

static long yard_open(const char *label, long depth) {
  char number[32];
  long node = yard_text_count++;
  if (!(node & (node - 1))) yard_texts = (struct yard_probe_text *) realloc(yard_texts, (2 * node + 1) * sizeof *yard_texts);
  memset(&yard_texts[node], 0, sizeof *yard_texts);
  yard_put(node, label);
  snprintf(number, sizeof number, "@%ld", depth);
  if (depth >= 0) yard_put(node, number);
  return node;
}

static void yard_put_node(long node, long child) {
  yard_put(node, yard_texts[child].bytes ? yard_texts[child].bytes : "(a value that was used before)");
  free(yard_texts[child].bytes);
  yard_texts[child].bytes = NULL;
}

static void yard_print(long node) { fputs(yard_texts[node].bytes, stdout); }
