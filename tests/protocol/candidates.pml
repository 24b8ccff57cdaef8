/* Candidates on their way to a value, in rounds and with `async`: one search covers both.
 *
 * Stands for leases.claim_from and renew, progress.gather, Driver.ask, slices.commit with
 * the steps Offer, Release and Finish, answering.store, wake and wake_again, shares.take_more,
 * Evaluating.finish, SqlLog.amend, resuming.reopen and sweeping.sweep, on PostgreSQL.
 * A commit decides on what it reads in one
 * step, and others see its writes in a later one. SQLite allows only some of these orders.
 *
 * The sweeper wakes a due run only after a crash or a lost answer. Otherwise a lost wake-up leaves
 * the workers waiting, which spin reports as an invalid end state.
 *
 * Leaves out: evaluations that users add, shards, other runs and jobs, stop rules but the budget, pause, cancel and failure,
 * answers after the run's end, results, outside evaluators' leases, messages, locks on rows other than the job's (so also what
 * SKIP LOCKED passes over), the slack of a run with spare candidates (it is 0 at this width), and a database that loses commits. `go_on` is a commit and a claim.
 *
 * -DNO_FENCE takes the fence out. -DNO_WAKE_AFTER_OFFER and -DNO_WAKE_AFTER_ANSWER each take out
 * one call of wake_again; the answerer then wakes within its transaction, as on SQLite.
 * With -DNO_FENCE_ON_WITHDRAWAL, a withdrawal leaves the run's lease to its holder.
 */

#ifndef WORKERS
#define WORKERS 2
#endif
#ifndef BUDGET
#define BUDGET 3  /* at most 6 */
#endif
#ifndef WIDTH
#define WIDTH 2  /* the candidates of a round, or those that `async` keeps under way */
#endif
#ifndef FAULTS
#define FAULTS 2  /* crashes, false expiries, lost answers, withdrawals and early wakes, in all */
#endif

#define RUN 0  /* the rows 1 and 2 are places for evaluators */
#define NONE 255
#define EACH_PLACE for (i : 1 .. 2)
#define ANY_READY (state[RUN] == READY || state[1] == READY || state[2] == READY)

/* A set of candidates has one bit for each. */
#define FIRST(set) ((set) & -(set))
#define BELOW(number) ((1 << (number)) - 1)
#define SIZE(set) ((set) - (set) / 2 - (set) / 4 - (set) / 8 - (set) / 16 - (set) / 32 - (set) / 64)
#define FREE (open & ~(taken[1] | taken[2]))
#define IS_DUE(of_open) (!(of_open) || async && arrivals)

#define HOLDS (token[row] == _pid)
#ifdef NO_FENCE
#define FENCE true
#else
#define FENCE HOLDS
#endif

mtype = { GONE, READY, LEASED, WAITING };

/* The database. No token comes twice, so it is enough to know which live worker has a row's. */
mtype state[3] = GONE;
byte token[3] = NONE;
byte open, taken[3], valued;
byte saved_told, saved_issued;  /* the run's checkpoint */
byte progress, arrivals;
bool async, job_locked, finished;
bit withdrawn;  /* how many values; the run gets that much more to issue */
bool dropped;  /* the checkpoint, by a withdrawal */

byte faults = FAULTS;
bool wake_is_owed;
hidden byte i;

/* The properties. Each has a variable, so that a violation is reported by name. */
bool offered_once = true, one_value_each = true, told_once = true;
bool progress_is_exact = true, budget_is_exact = true;
#define CHECK(property, condition) property = (condition); assert(property)

inline move(to) { state[row] = to; token[row] = NONE }

inline forget() {
    token[row] = (HOLDS -> NONE : token[row]);
    row = 0; mine = 0; told = 0; news = 0; issued = 0; due = false; woken = false;
    ends = false; rebuilt = false
}

inline crash() { faults -> faults--; wake_is_owed = true; forget(); goto idle }

inline gather() { progress = progress + arrivals; arrivals = 0 }

inline take() { mine = FIRST(FREE); taken[row] = taken[row] | mine }

inline dismiss_spare() {
    EACH_PLACE {
        if
        :: state[i] == READY && !FREE && !taken[i] -> state[i] = GONE; token[i] = NONE
        :: else
        fi
    }
}

/* One statement, but it judges by a snapshot, and checks only the row itself once it has that. */
inline look() { due = state[RUN] == WAITING && IS_DUE(open) }
inline wake() {
    if :: due && state[RUN] == WAITING -> state[RUN] = READY; woken = true :: else fi;
    due = false
}

/* Rounds are told up to the first gap. `mine` becomes what the run will offer.
 * A run with no checkpoint is built from all values: at once with `async`, else after its round. */
inline catch_up() {
    rebuilt = dropped && (async || !open);
    news = (async || dropped -> valued : FIRST(~valued) - 1) & BELOW(saved_issued) & ~saved_told;
    news = (dropped && !rebuilt -> 0 : news);
    told = saved_told | news; issued = saved_issued;
    if
    :: (dropped -> rebuilt : async || told == BELOW(issued)) ->
        do
        :: issued < BUDGET + withdrawn && issued - SIZE(told) < WIDTH -> issued++
        :: else -> break
        od
    :: else
    fi;
    mine = BELOW(issued) & ~(open | valued); ends = told == BELOW(BUDGET + withdrawn)
}

/* The first answer counts, with or without a lease. */
inline store() {
    if
    :: open & FIRST(mine) ->
        CHECK(one_value_each, !(valued & FIRST(mine)));
        open = open & ~FIRST(mine); valued = valued | FIRST(mine); arrivals++;
        EACH_PLACE { taken[i] = taken[i] & open }
    :: else
    fi;
    CHECK(progress_is_exact, progress + arrivals + withdrawn == SIZE(valued))
}

proctype worker() {
    byte row, mine, told, news, issued;
    bool due, woken, ends, rebuilt;

idle:
    if
    :: finished -> goto stopped
    :: atomic {
        !job_locked && ANY_READY ->
        do :: state[row] == READY -> break :: else -> row++ od;
        state[row] = LEASED; token[row] = _pid;
        if
        :: row == RUN -> gather()
        :: else ->
            if :: taken[row] -> mine = taken[row] :: else -> take() fi;
            dismiss_spare(); goto evaluating
        fi
    }
    fi;
    atomic { catch_up() }

committing:
    if
    :: atomic { crash() }
    :: atomic { HOLDS && state[row] == READY -> state[row] = LEASED; goto committing }  /* renew */
    :: atomic { !job_locked && !FENCE -> forget(); goto idle }
    :: atomic { !job_locked && FENCE -> job_locked = true;
        due = !(open | mine) || async && arrivals }
    fi;
    atomic {
        CHECK(offered_once, !(mine & (open | valued)));
        CHECK(told_once, !(news & saved_told) && told == (saved_told | news));
        saved_told = told; saved_issued = issued; open = open | mine;
        dropped = dropped && !rebuilt;
        if
        :: ends ->
            move(GONE); EACH_PLACE { state[i] = GONE; token[i] = NONE }
            gather(); finished = true;
            CHECK(budget_is_exact, progress == BUDGET && valued == told && !open)
        :: else ->
            move((due -> READY : WAITING));
            EACH_PLACE { if :: FREE && state[i] == GONE -> state[i] = READY :: else fi }
        fi;
        job_locked = false; due = false;
        if
        :: faults -> faults--; wake_is_owed = true; goto committing  /* the answer is lost */
        :: crash()
        :: forget()
        fi
    }
#ifndef NO_WAKE_AFTER_OFFER
    look();
    atomic { wake(); woken = false }
#endif
    goto idle;

evaluating:
    if
    :: atomic { crash() }
    :: atomic { HOLDS && state[row] == READY -> state[row] = LEASED; goto evaluating }  /* renew */
    :: !(mine & open) -> goto releasing  /* its values are of no more use */
#ifdef NO_WAKE_AFTER_ANSWER
    :: mine -> due = state[RUN] == WAITING && (async || !(open & ~FIRST(mine)))
#else
    :: mine
#endif
    fi;
storing:
    atomic {
        store();
        if
        :: faults -> faults--; goto storing  /* the answer is lost */
        :: crash()
        :: mine = mine & ~FIRST(mine)
        fi
    }
#ifndef NO_WAKE_AFTER_ANSWER
    look();
#endif
    atomic { wake(); if :: mine -> woken = false; goto evaluating :: else fi }

taking_more:
    atomic {
        if
        :: !woken && FENCE && state[row] == LEASED && state[RUN] != READY && FREE ->
            take();
            if
            :: faults -> faults--; mine = 0; goto taking_more  /* the answer is lost */
            :: goto evaluating
            fi
        :: skip  /* there are none, or other work goes first */
        fi
    }

releasing:
    if
    :: atomic { crash() }
    :: atomic { !job_locked && !FENCE -> forget(); goto idle }
    :: atomic { !job_locked && FENCE -> job_locked = true; due = FREE || taken[row] }
    fi;
    atomic {
        if :: due -> move(READY) :: else -> move(GONE); dismiss_spare() fi;
        job_locked = false; due = false;
        if
        :: faults -> faults--; goto releasing  /* the answer is lost */
        :: forget(); goto idle
        fi
    }

stopped:
}

/* It leaves the token. Taking a lease from a live worker is a fault. */
proctype expiry(byte row) {
end:
    do
    :: atomic { state[row] == LEASED && token[row] == NONE -> state[row] = READY }
    :: atomic { state[row] == LEASED && faults -> faults--; state[row] = READY }
    od
}

/* It holds the job's lock, and ends the lease on the run. */
proctype withdrawal() {
end:
    atomic {
        !job_locked && !finished && valued && faults -> faults--;
        gather(); progress--; withdrawn = 1; dropped = true; state[RUN] = READY;
#ifndef NO_FENCE_ON_WITHDRAWAL
        token[RUN] = NONE
#endif
    }
}

proctype sweeper() {
end:
    do
    :: atomic { state[RUN] == WAITING && wake_is_owed && IS_DUE(open) -> state[RUN] = READY }
    /* Early: for part of a round's answers or for new workers, and as Release does with wakes_run. */
    :: atomic { state[RUN] == WAITING && faults -> faults--; state[RUN] = READY }
    /* Nothing may rely on that. */
    :: atomic { state[RUN] == WAITING && faults -> faults = 0 }
    od
}

init {
    atomic {
        if :: async = true :: async = false fi;
        state[RUN] = READY;
        run sweeper(); run withdrawal();
        for (i : 0 .. 2) { run expiry(i) }
        for (i : 1 .. WORKERS) { run worker() }
    }
}
