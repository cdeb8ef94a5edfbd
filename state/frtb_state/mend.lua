#!lua
-- A commit by someone other than the shard's writer. It applies only if all that it replaces is as
-- expected, and it ends the writer's epoch, since what the writer has read may now be out of date.
local head, changes, trades, nets, portfolios = unpack(KEYS)
local mend = cjson.decode(ARGV[1])
local tables = {[trades] = mend.trades, [nets] = mend.nets}

if (redis.call('HGET', head, 'repairs') or '0') ~= mend.repairs then return 0 end
for hash, swaps in pairs(tables) do
  for _, swap in ipairs(swaps) do -- name, old, new; blank for none
    if (redis.call('HGET', hash, swap[1]) or '') ~= swap[2] then return 0 end
  end
end

for hash, swaps in pairs(tables) do
  for _, swap in ipairs(swaps) do
    if swap[3] == '' then
      redis.call('HDEL', hash, swap[1])
    else
      redis.call('HSET', hash, swap[1], swap[3])
    end
  end
end
for _, portfolio in ipairs(mend.portfolios) do redis.call('HSET', portfolios, portfolio, '') end
for field, step in pairs(mend.steps) do redis.call('HINCRBY', head, field, step) end
local follows = redis.call('HGET', head, 'mark') or '0'
redis.call('HSET', head, 'epoch', mend.epoch, 'mark', mend.mark, 'follows', follows)
local id = redis.call('HGET', head, 'commits') .. '-0'
redis.call('XADD', changes, id, 'amounts', '', 'quotes', '', 'moved', '', 'trades', mend.trade_ids,
  unpack(redis.call('HGETALL', head)))
return 1
