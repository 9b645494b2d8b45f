local function tally(draws)
  local counts, seed = {}, 1
  for _ = 1, draws do
    seed = seed * 48271 % 2147483647
    local key = seed % 50000 * 1009
    local count = (counts[key] or 0) + 1
    if count == 4 then counts[key] = nil else counts[key] = count end
  end
  return counts
end

local total = 0
for key, count in pairs(tally(tonumber(arg[1]))) do
  total = total + key * count
end
print(total)
