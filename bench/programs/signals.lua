local function quantity(order)
  local n = order % 50
  if n == 0 then error({ tag = "empty", value = order }) end
  return n
end

local function price(order)
  return 3 * quantity(order) + 5
end

local total = 0
for order = tonumber(arg[1]), 1, -1 do
  local ok, result = pcall(price, order)
  if ok then
    total = total + result
  elseif result.tag == "empty" then
    total = total - result.value
  else
    error(result)
  end
end
print(total)
