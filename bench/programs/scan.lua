local byte_at = string.byte

local function random_prose(size)
  local characters, seed = {}, 1
  for i = 1, size do
    seed = seed * 48271 % 2147483647
    local draw = seed % 64
    characters[i] = string.char(draw == 0 and 10 or draw < 12 and 32 or 97 + draw % 26)
  end
  return table.concat(characters)
end

local function lines_and_words(data)
  local lines, words, inside = 0, 0, false
  for i = 1, #data do
    local byte = byte_at(data, i)
    if byte == 10 then lines = lines + 1 end
    if byte <= 32 then
      inside = false
    elseif not inside then
      inside, words = true, words + 1
    end
  end
  return lines + words
end

local data = random_prose(tonumber(arg[1]))
local total = 0
for _ = 1, 100 do total = total + lines_and_words(data) end
print(total)
