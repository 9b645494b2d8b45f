local function chain(n)
  local steps = 0
  while n ~= 1 do
    if n % 2 == 0 then n = n / 2 else n = 3 * n + 1 end
    steps = steps + 1
  end
  return steps
end

local best = 0
for n = tonumber(arg[1]), 1, -1 do
  best = math.max(best, chain(n))
end
print(best)
