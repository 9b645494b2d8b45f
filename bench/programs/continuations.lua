local function ask_all(question, left)
  if left == 0 then return 0 end
  local answer = coroutine.yield(question)
  return answer + ask_all(answer, left - 1)
end

local function finish(question)
  local task = coroutine.create(ask_all)
  local _, value = coroutine.resume(task, question, 4)
  while coroutine.status(task) == "suspended" do
    _, value = coroutine.resume(task, value + 7)
  end
  return value
end

local total = 0
for question = tonumber(arg[1]), 1, -1 do
  total = total + finish(question)
end
print(total)
