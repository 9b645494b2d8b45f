local prime = {}

local function count_primes(limit)
  for i = 0, limit do prime[i] = true end
  local count = 0
  for i = 2, limit do
    if prime[i] then
      count = count + 1
      for multiple = i * i, limit, i do prime[multiple] = false end
    end
  end
  return count
end

local total = 0
for pass = 1, tonumber(arg[1]) do
  total = total + count_primes(100 * pass)
end
print(total)
