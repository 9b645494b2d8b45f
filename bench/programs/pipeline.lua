local wrap, yield = coroutine.wrap, coroutine.yield

local function count_to(limit)
  return wrap(function()
    for n = 1, limit do yield(n) end
  end)
end

local function keep(wanted, source)
  return wrap(function()
    for item in source do
      if wanted(item) then yield(item) end
    end
  end)
end

local function transform(f, source)
  return wrap(function()
    for item in source do yield(f(item)) end
  end)
end

local numbers = count_to(tonumber(arg[1]))
local kept = keep(function(n) return n % 3 > 0 end, numbers)
local odd = transform(function(n) return 2 * n + 1 end, kept)

local total = 0
for n in odd do total = total + n end
print(string.format("%d", total))
