local parts = { "ash", "birch", "cedar", "elm", "fir", "hazel", "juniper", "larch", "maple", "oak",
                "pine", "poplar", "rowan", "spruce", "sycamore", "walnut", "willow", "yew", "alder", "beech" }

local function count_names(draws)
  local counts, seed = {}, 1
  local function pick()
    seed = seed * 48271 % 2147483647
    return parts[seed % 20 + 1]
  end
  for _ = 1, draws do
    local name = pick() .. "-" .. pick() .. "-" .. pick()
    counts[name] = (counts[name] or 0) + 1
  end
  return counts
end

local total = 0
for name, count in pairs(count_names(tonumber(arg[1]))) do
  total = total + #name * count * count
end
print(total)
