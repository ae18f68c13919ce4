#include <iostream>

struct YardNode { std::string text; };

template <class T> void yard_put(std::string &out, const std::vector<T> &list);
template <class T> void yard_put(std::string &out, const std::optional<T> &option);
template <class... T> void yard_put(std::string &out, const std::tuple<T...> &tuple);
void yard_put(std::string &out, const YardNode &node) { out += node.text; }
void yard_put(std::string &out, const std::string &text) { out += '"' + text + '"'; }
void yard_put(std::string &out, int) { out += "()"; }

template <class T> void yard_put(std::string &out, const std::vector<T> &list) {
  const char *separator = "";
  out += "[";
  for (const T &item : list) out += separator, yard_put(out, item), separator = ", ";
  out += "]";
}

template <class T> void yard_put(std::string &out, const std::optional<T> &option) {
  if (option) out += "Some(", yard_put(out, *option), out += ")";
  else out += "None";
}

template <class... T> void yard_put(std::string &out, const std::tuple<T...> &tuple) {
  const char *separator = "(";
  std::apply([&](const T &...parts) { ((out += separator, yard_put(out, parts), separator = ", "), ...); }, tuple);
  out += ")";
}

template <class... T> YardNode yard_probe_node(std::string out, long depth, const T &...values) {
  if (depth >= 0) out += "@" + std::to_string(depth);
  ((out += " ", yard_put(out, values)), ...);
  return { out + ")" };
}
