// Tandem from C++: destructors end sections, mutators and heaps, even when an exception passes.
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tandem/tandem.h>

namespace {

void require(bool condition) {
    if (!condition)
        throw std::runtime_error(tandem_last_error());
}

auto create_heap() {
    tandem_heap *heap = nullptr;
    require(tandem_heap_create(nullptr, &heap) == TANDEM_OK);
    return std::unique_ptr<tandem_heap, decltype(&tandem_heap_destroy)>(heap, tandem_heap_destroy);
}

auto attach(tandem_heap *heap) {
    tandem_mutator *m = nullptr;
    require(tandem_attach(heap, &m) == TANDEM_OK);
    return std::unique_ptr<tandem_mutator, decltype(&tandem_detach)>(m, tandem_detach);
}

class section {
  public:
    explicit section(tandem_mutator *m) : m_(m) {
        tandem_enter(m_);
    }
    ~section() {
        tandem_leave(m_);
    }
    section(const section &) = delete;
    section &operator=(const section &) = delete;

  private:
    tandem_mutator *m_;
};

tandem_value from_text(tandem_mutator *m, std::string_view text) {
    return tandem_bytes(m, text.data(), text.size());
}

// Like the value, the view is good until the section ends.
std::string_view as_text(tandem_mutator *m, tandem_value bytes) {
    return {static_cast<const char *>(tandem_bytes_view(m, bytes)), tandem_bytes_length(m, bytes)};
}

tandem_root *keep_words(tandem_mutator *m) {
    const section in(m);
    const tandem_value words[] = {from_text(m, "in "), from_text(m, "tandem")};
    tandem_root *root = tandem_root_create(m, tandem_list(m, std::size(words), words));
    require(root != nullptr);
    return root;
}

std::string join_words(tandem_mutator *m, const tandem_root *root) {
    const section in(m);
    std::string text;
    for (auto rest = tandem_root_get(m, root); !tandem_is_nil(rest); rest = tandem_cdr(m, rest))
        text += as_text(m, tandem_car(m, rest));
    return text;
}

} // namespace

int main() try {
    const auto heap = create_heap();
    const auto m = attach(heap.get());
    const tandem_root *words = keep_words(m.get());
    require(tandem_collect(m.get(), TANDEM_COMPACT) == TANDEM_OK);
    const std::string text = join_words(m.get(), words);
    std::cout << text << '\n';
    return text == "in tandem" ? 0 : 1;
} catch (const std::exception &error) {
    std::cerr << "guards: " << error.what() << '\n';
    return 1;
}
