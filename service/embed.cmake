# cmake -DOUTPUT=file.cpp -DFILES=a,b -P embed.cmake: defines embedded_file() for those files of the current folder.
string(REPLACE "," ";" FILES "${FILES}")
set(cases "")
foreach(file IN LISTS FILES)
  file(SIZE "${file}" size)
  file(READ "${file}" bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND cases "  if (path == \"${file}\") return {\"${bytes}\", ${size}};\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"service/api/embedded_files.hpp\"\n\n"
     "std::string_view stretchd::service::api::embedded_file(std::string_view path) {\n${cases}  return {};\n}\n")
