// The binary file of named arrays that jobs and results cross in: see docs/backends.md.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace wire
{
  using Shape = std::vector<std::uint64_t>;

  constexpr char          magic[] = "PLATECHK";
  constexpr std::uint32_t version = 1;

  class File
  {
  public:
    File() = default;

    explicit File(const std::string &content)
    {
      std::istringstream in(content);
      in.exceptions(std::ios::failbit | std::ios::badbit);
      if (read_bytes(in, 8) != magic || read<std::uint32_t>(in) != version)
        throw std::runtime_error("the job is not in a format that this worker knows");
      for (auto count = read<std::uint32_t>(in); count > 0; --count)
        {
          Entry &entry = entries[read_bytes(in, read<std::uint32_t>(in))];
          entry.kind   = read<char>(in);
          entry.shape.resize(read<std::uint32_t>(in));
          std::size_t size = entry.kind == 's' ? 1 : entry.kind == 'i' ? 4 : 8;
          for (auto &extent : entry.shape)
            size *= extent = read<std::uint64_t>(in);
          entry.bytes = read_bytes(in, size);
        }
    }

    // The file appears whole or not at all.
    void save(const std::string &path) const
    {
      std::ofstream out;
      out.exceptions(std::ios::failbit | std::ios::badbit);
      out.open(path + ".part", std::ios::binary);
      out << magic;
      write(out, version);
      write<std::uint32_t>(out, entries.size());
      for (const auto &[name, entry] : entries)
        {
          write<std::uint32_t>(out, name.size());
          out << name << entry.kind;
          write<std::uint32_t>(out, entry.shape.size());
          for (const auto extent : entry.shape)
            write(out, extent);
          out << entry.bytes;
        }
      out.close();
      std::rename((path + ".part").c_str(), path.c_str());
    }

    const Shape &shape(const std::string &name) const { return entries.at(name).shape; }

    const std::string &text(const std::string &name) const { return entries.at(name).bytes; }

    template <typename T>
    std::vector<T> array(const std::string &name) const
    {
      const Entry &entry = entries.at(name);
      return entry.kind == 'd' ? convert<double, T>(entry.bytes) :
             entry.kind == 'q' ? convert<std::int64_t, T>(entry.bytes) :
                                 convert<std::int32_t, T>(entry.bytes);
    }

    template <typename T>
    T scalar(const std::string &name) const
    {
      return array<T>(name).at(0);
    }

    template <typename T>
    void put(const std::string &name, const T *values, const Shape &shape)
    {
      static_assert(std::is_same_v<T, double> || std::is_same_v<T, std::int32_t>);
      std::size_t size = sizeof(T);
      for (const auto extent : shape)
        size *= extent;
      const char *bytes = reinterpret_cast<const char *>(values);
      entries[name]     = {std::is_same_v<T, double> ? 'd' : 'i', shape, {bytes, bytes + size}};
    }

    template <typename T>
    void put(const std::string &name, const std::vector<T> &values)
    {
      put(name, values.data(), {values.size()});
    }

    void put(const std::string &name, const std::string &text)
    {
      entries[name] = {'s', {text.size()}, text};
    }

  private:
    struct Entry
    {
      char        kind;
      Shape       shape;
      std::string bytes;
    };
    std::map<std::string, Entry> entries;

    static std::string read_bytes(std::istream &in, const std::size_t size)
    {
      std::string bytes(size, '\0');
      in.read(bytes.data(), size);
      return bytes;
    }

    template <typename T>
    static T read(std::istream &in)
    {
      return convert<T, T>(read_bytes(in, sizeof(T)))[0];
    }

    template <typename T>
    static void write(std::ostream &out, const T value)
    {
      out.write(reinterpret_cast<const char *>(&value), sizeof(T));
    }

    template <typename Stored, typename Wanted>
    static std::vector<Wanted> convert(const std::string &bytes)
    {
      std::vector<Stored> stored(bytes.size() / sizeof(Stored));
      std::memcpy(stored.data(), bytes.data(), bytes.size());
      return {stored.begin(), stored.end()};
    }
  };
} // namespace wire
