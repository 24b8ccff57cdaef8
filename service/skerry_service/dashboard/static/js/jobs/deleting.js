// Deletes several rows of the list.

import { jobPath, remove } from "../api.js";
import * as format from "../format.js";
import { isActive, title } from "../job-parts.js";
import { confirmed } from "../notices.js";

const MOST_NAMED = 5;

function named(jobs) {
  const names = jobs.slice(0, MOST_NAMED).map((job) => `“${format.clipped(title(job), 60)}”`);
  return (
    names.join(", ") + (jobs.length > MOST_NAMED ? ` and ${jobs.length - MOST_NAMED} more` : "")
  );
}

/** A chain goes whole, back to a job that some other job extends too. */
function earlierThatGo(jobs) {
  const lostExtensions = new Map();
  return jobs.map(({ earlier }) => {
    const going = [];
    for (const part of earlier.toReversed()) {
      lostExtensions.set(part.id, (lostExtensions.get(part.id) ?? 0) + 1);
      if (lostExtensions.get(part.id) < part.extensions) break;
      going.push(part);
    }
    return going;
  });
}

/** Asks first. Calls `onDeleted` with each id, and throws the reasons for those that stay. */
export async function deleteJobs(picked, onDeleted) {
  const [jobs, active] = [picked.filter((job) => !isActive(job)), picked.filter(isActive)];
  const staying = active.length > 0 && `Under way, and not deleted: ${named(active)}.`;
  if (!jobs.length) throw new Error(`${staying} Cancel or pause a job first.`);
  const earlier = earlierThatGo(jobs).flat();
  const detail = [
    `${named(jobs)}, with all results`,
    earlier.length > 0 && `, and with ${format.counted(earlier.length, "earlier job")} of a chain`,
    ". This cannot be undone.",
    staying && ` ${staying}`,
  ];
  const counted = format.counted(jobs.length + earlier.length, "job");
  if (!(await confirmed(`Delete ${counted}?`, detail, `Delete ${counted}`))) return;

  const [errors, needed] = [[], new Set()];
  for (const job of [...jobs, ...earlier]) {
    if (needed.has(job.id)) continue;
    try {
      await remove(jobPath(job.id));
    } catch (error) {
      if (error.status !== 404) {
        errors.push({ field: title(job), message: error.message });
        for (const part of job.earlier ?? []) needed.add(part.id);
        continue;
      }
    }
    onDeleted(job.id);
  }
  if (errors.length) throw Object.assign(new Error(), { errors });
}
