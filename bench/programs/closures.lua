local function range(n)
  local items = {}
  for i = 1, n do items[i] = i end
  return items
end

local function map(f, items)
  local results = {}
  for i = 1, #items do results[i] = f(items[i]) end
  return results
end

local function reduce(f, total, items)
  for i = 1, #items do total = f(total, items[i]) end
  return total
end

local function adder(n) return function(x) return x + n end end
local function scaler(n) return function(x) return x * n end end
local function compose(f, g) return function(x) return f(g(x)) end end

local function score(items, n)
  local shifted = map(compose(adder(n), scaler(3)), items)
  local capped = map(function(x) return x > 2 * n and n or x end, shifted)
  return reduce(function(total, x) return total + x end, 0, capped)
end

local items = range(500)
print(reduce(function(total, n) return total + score(items, n) end, 0, range(tonumber(arg[1]))))
