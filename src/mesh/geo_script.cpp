#include "mesh/geo_script.h"

#include <algorithm>
#include <cctype>
#include <utility>
#include <vector>

#include "problem/settings.h"
#include "support/text.h"

namespace fissura {
namespace {

namespace fs = std::filesystem;

bool is_word(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

/// A word, a string or a single mark, with the blanks and comments before it.
struct Token {
  std::string before, text;
};

/// The last token has no text, and holds the trailing blanks.
std::vector<Token> tokens_of(const std::string& script) {
  const auto past = [&](const std::string& end, std::size_t from) {
    return std::min(script.find(end, from), script.size() - end.size()) + end.size();
  };
  std::vector<Token> tokens(1);
  for (std::size_t i = 0, end = 0; i < script.size(); i = end) {
    const char c = script[i];
    const bool comment = c == '/' && (script[i + 1] == '/' || script[i + 1] == '*');
    end = comment ? past(script[i + 1] == '/' ? "\n" : "*/", i + 2) : c == '"' || c == '\'' ? past({c}, i + 1) : i + 1;
    while (is_word(c) && is_word(script[end])) ++end;
    if (comment || std::isspace(static_cast<unsigned char>(c)) != 0) {
      tokens.back().before.append(script, i, end - i);
    } else {
      tokens.back().text = script.substr(i, end - i);
      tokens.emplace_back();
    }
  }
  return tokens;
}

/// The folder is spelt without links, so that ".." means the same in the mirror.
Path resolved(const Path& file) { return fs::weakly_canonical(fs::absolute(file).parent_path()) / file.filename(); }

}  // namespace

GeoScript::GeoScript(const Path& path, const Path& scratch, bool may_save)
    : path_(resolved(path)), mirror_(scratch / "mirror"), may_save_(may_save) {
  read(path_, 0);
  if (!mirrored_) return;
  for (const auto& [file, text] : texts_) {
    fs::create_directories(in_mirror(file).parent_path());
    write_file(in_mirror(file), text);
  }
  for (const auto& entry : texts_) {
    Path folder = entry.first;
    do link_folder(folder = folder.parent_path());
    while (uses_parent_folder_ && folder.has_relative_path());
  }
}

void GeoScript::link_folder(const Path& folder) const {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder, ignored))
    fs::create_symlink(entry, in_mirror(entry), ignored);
}

void GeoScript::read(const Path& path, int depth) {
  if (std::error_code ignored; depth > deepest_nesting || texts_.contains(path) || !fs::is_regular_file(path, ignored))
    return;
  const std::string bytes = read_file(path);
  const std::string script = decode(bytes) + "\n";
  mirrored_ |= !bytes.ends_with('\n') || bytes.starts_with("\xEF\xBB\xBF") || bytes.find('\0') != std::string::npos;
  std::string& text = texts_[path];
  std::vector<Token> tokens = tokens_of(script);
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    const std::string word = tokens[i].text;
    if (is_word(word[0])) words_.insert(word);
    uses_parent_folder_ |= word.find("..") != std::string::npos;
    const std::string& next = tokens[i + 1].text;
    const bool literal = next.size() > 2 && (next[0] == '"' || next[0] == '\'') && tokens[i + 2].text == ";";
    const bool is_member = (i > 0 && tokens[i - 1].text == ".") || next == ".";
    const auto replace_statement = [&](const std::string& by) {
      for (std::size_t j = i + 1; j + 1 < tokens.size() && std::exchange(tokens[j].text, "") != ";";) ++j;
      tokens[i].text = by;
      mirrored_ = true;
    };
    if (word == "Exit" && !is_member) {
      replace_statement("fissura_exit = 1; Abort;");
      exits_ = true;
    } else if ((word == "Save" || word == "Print") && !is_member && !may_save_) {
      // Keep the statement if the script reads that file again.
      if (!literal || std::ranges::count(tokens, next, &Token::text) == 1) replace_statement("");
    } else if ((word == "Include" || word == "Merge") && literal) {
      const Path name = next.substr(1, next.size() - 2);
      if (word == "Merge" && lower(name.extension().string()) != ".geo") continue;
      const Path included = resolved(path.parent_path() / name);
      read(included, depth + 1);
      if (!texts_.contains(included)) continue;
      tokens[i + 1].text = '"' + in_mirror(included).string() + '"';
      // Gmsh would run the rest of this line before the included file.
      if (exits_) tokens[i + 2].before += ";\nIf (Exists(fissura_exit)) Abort; EndIf fissura_included = 1";
    }
    // Later tokens may have been emptied.
    while (i + 2 < tokens.size() && tokens[i + 1].text.empty()) ++i;
  }
  for (const Token& token : tokens) text += token.before + token.text;
}

std::string GeoScript::as_original(const std::string& message) const {
  return replace_all(message, mirror_.string(), "");
}

void GeoScript::deliver_files() const {
  if (!mirrored_ || !may_save_) return;
  for (const auto& entry : fs::recursive_directory_iterator(mirror_)) {
    const Path original = "/" / entry.path().lexically_relative(mirror_);
    if (entry.is_symlink() || !entry.is_regular_file() || texts_.contains(original)) continue;
    std::error_code ignored;
    fs::create_directories(original.parent_path(), ignored);
    fs::copy_file(entry, original, fs::copy_options::overwrite_existing, ignored);
  }
}

}  // namespace fissura
