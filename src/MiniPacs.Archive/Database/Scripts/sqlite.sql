CREATE TABLE IF NOT EXISTS "__EFMigrationsHistory" (
    "MigrationId" TEXT NOT NULL CONSTRAINT "PK___EFMigrationsHistory" PRIMARY KEY,
    "ProductVersion" TEXT NOT NULL
);

BEGIN TRANSACTION;
CREATE TABLE "archive_info" (
    "archive_id" TEXT NOT NULL CONSTRAINT "PK_archive_info" PRIMARY KEY,
    "index_id" TEXT NOT NULL,
    "flushes" INTEGER NOT NULL
);

CREATE TABLE "association" (
    "id" INTEGER NOT NULL CONSTRAINT "PK_association" PRIMARY KEY AUTOINCREMENT,
    "association_id" TEXT NOT NULL,
    "run" TEXT NULL,
    "started_at" INTEGER NOT NULL,
    "ended_at" INTEGER NULL,
    "peer" TEXT NOT NULL,
    "calling_ae" TEXT NULL,
    "called_ae" TEXT NULL,
    "outcome" TEXT NOT NULL,
    "cause" TEXT NULL,
    "details" TEXT NOT NULL
);

CREATE TABLE "patient" (
    "id" INTEGER NOT NULL CONSTRAINT "PK_patient" PRIMARY KEY AUTOINCREMENT,
    "patient_key" TEXT NOT NULL,
    "ethnic_group" TEXT NULL,
    "issuer_of_patient_id" TEXT NULL,
    "other_patient_ids" TEXT NULL,
    "other_patient_names" TEXT NULL,
    "other_patient_names_folded" TEXT NULL,
    "patient_birth_date" TEXT NULL,
    "patient_birth_time" TEXT NULL,
    "patient_comments" TEXT NULL,
    "patient_id" TEXT NULL,
    "patient_name" TEXT NULL,
    "patient_name_alphabetic" TEXT NULL,
    "patient_name_ideographic" TEXT NULL,
    "patient_name_phonetic" TEXT NULL,
    "patient_sex" TEXT NULL,
    "digest" INTEGER NOT NULL,
    "received_at" INTEGER NOT NULL
);

CREATE TABLE "retired_file" (
    "path" TEXT NOT NULL CONSTRAINT "PK_retired_file" PRIMARY KEY,
    "target" TEXT NULL
);

CREATE TABLE "study" (
    "id" INTEGER NOT NULL CONSTRAINT "PK_study" PRIMARY KEY AUTOINCREMENT,
    "patient_ref" INTEGER NOT NULL,
    "accession_number" TEXT NULL,
    "admitting_diagnoses" TEXT NULL,
    "ethnic_group" TEXT NULL,
    "issuer_of_patient_id" TEXT NULL,
    "other_patient_ids" TEXT NULL,
    "other_patient_names" TEXT NULL,
    "other_patient_names_folded" TEXT NULL,
    "patient_age" TEXT NULL,
    "patient_birth_date" TEXT NULL,
    "patient_birth_time" TEXT NULL,
    "patient_comments" TEXT NULL,
    "patient_id" TEXT NULL,
    "patient_name" TEXT NULL,
    "patient_name_alphabetic" TEXT NULL,
    "patient_name_ideographic" TEXT NULL,
    "patient_name_phonetic" TEXT NULL,
    "patient_sex" TEXT NULL,
    "patient_size" TEXT NULL,
    "patient_weight" TEXT NULL,
    "reading_physician_names" TEXT NULL,
    "reading_physician_names_folded" TEXT NULL,
    "referring_physician_name" TEXT NULL,
    "referring_physician_name_folded" TEXT NULL,
    "study_date" TEXT NULL,
    "study_description" TEXT NULL,
    "study_id" TEXT NULL,
    "study_instance_uid" TEXT NOT NULL,
    "study_time" TEXT NULL,
    "timezone_offset" TEXT NULL,
    "digest" INTEGER NOT NULL,
    "received_at" INTEGER NOT NULL,
    CONSTRAINT "FK_study_patient_patient_ref" FOREIGN KEY ("patient_ref") REFERENCES "patient" ("id") ON DELETE RESTRICT
);

CREATE TABLE "series" (
    "id" INTEGER NOT NULL CONSTRAINT "PK_series" PRIMARY KEY AUTOINCREMENT,
    "study_ref" INTEGER NOT NULL,
    "body_part_examined" TEXT NULL,
    "department_name" TEXT NULL,
    "institution_name" TEXT NULL,
    "laterality" TEXT NULL,
    "manufacturer" TEXT NULL,
    "modality" TEXT NULL,
    "model_name" TEXT NULL,
    "operator_names" TEXT NULL,
    "operator_names_folded" TEXT NULL,
    "performing_physician_names" TEXT NULL,
    "performing_physician_names_folded" TEXT NULL,
    "procedure_step_start_date" TEXT NULL,
    "procedure_step_start_time" TEXT NULL,
    "protocol_name" TEXT NULL,
    "requested_procedure_id" TEXT NULL,
    "scheduled_procedure_step_id" TEXT NULL,
    "series_date" TEXT NULL,
    "series_description" TEXT NULL,
    "series_instance_uid" TEXT NOT NULL,
    "series_number" TEXT NULL,
    "series_time" TEXT NULL,
    "station_name" TEXT NULL,
    "digest" INTEGER NOT NULL,
    "received_at" INTEGER NOT NULL,
    CONSTRAINT "FK_series_study_study_ref" FOREIGN KEY ("study_ref") REFERENCES "study" ("id") ON DELETE RESTRICT
);

CREATE TABLE "instance" (
    "id" INTEGER NOT NULL CONSTRAINT "PK_instance" PRIMARY KEY AUTOINCREMENT,
    "series_ref" INTEGER NOT NULL,
    "path" TEXT NOT NULL,
    "transfer_syntax_uid" TEXT NOT NULL,
    "data_set_offset" INTEGER NOT NULL,
    "data_set_length" INTEGER NOT NULL,
    "checksum" TEXT NOT NULL,
    "received_at" INTEGER NOT NULL,
    "calling_ae" TEXT NULL,
    "association_id" TEXT NULL,
    "own_patient_name" TEXT NULL,
    "acquisition_date" TEXT NULL,
    "acquisition_number" TEXT NULL,
    "acquisition_time" TEXT NULL,
    "bits_allocated" TEXT NULL,
    "content_date" TEXT NULL,
    "content_time" TEXT NULL,
    "image_type" TEXT NULL,
    "instance_number" TEXT NULL,
    "number_of_frames" TEXT NULL,
    "pixel_columns" TEXT NULL,
    "pixel_rows" TEXT NULL,
    "sop_class_uid" TEXT NOT NULL,
    "sop_instance_uid" TEXT NOT NULL,
    CONSTRAINT "FK_instance_series_series_ref" FOREIGN KEY ("series_ref") REFERENCES "series" ("id") ON DELETE RESTRICT
);

CREATE UNIQUE INDEX "IX_association_association_id" ON "association" ("association_id");

CREATE INDEX "IX_association_ended_at" ON "association" ("ended_at");

CREATE INDEX "IX_association_run" ON "association" ("run") WHERE run IS NOT NULL;

CREATE INDEX "IX_instance_association_id" ON "instance" ("association_id");

CREATE UNIQUE INDEX "IX_instance_path" ON "instance" ("path");

CREATE INDEX "IX_instance_series_ref" ON "instance" ("series_ref");

CREATE UNIQUE INDEX "IX_instance_sop_instance_uid" ON "instance" ("sop_instance_uid");

CREATE INDEX "IX_patient_patient_id" ON "patient" ("patient_id");

CREATE UNIQUE INDEX "IX_patient_patient_key" ON "patient" ("patient_key");

CREATE INDEX "IX_patient_patient_name_alphabetic" ON "patient" ("patient_name_alphabetic");

CREATE INDEX "IX_patient_patient_name_ideographic" ON "patient" ("patient_name_ideographic");

CREATE INDEX "IX_patient_patient_name_phonetic" ON "patient" ("patient_name_phonetic");

CREATE UNIQUE INDEX "IX_series_series_instance_uid_study_ref" ON "series" ("series_instance_uid", "study_ref");

CREATE INDEX "IX_series_study_ref" ON "series" ("study_ref");

CREATE INDEX "IX_study_accession_number" ON "study" ("accession_number");

CREATE INDEX "IX_study_patient_id" ON "study" ("patient_id");

CREATE INDEX "IX_study_patient_name_alphabetic" ON "study" ("patient_name_alphabetic");

CREATE INDEX "IX_study_patient_name_ideographic" ON "study" ("patient_name_ideographic");

CREATE INDEX "IX_study_patient_name_phonetic" ON "study" ("patient_name_phonetic");

CREATE INDEX "IX_study_patient_ref" ON "study" ("patient_ref");

CREATE INDEX "IX_study_study_date" ON "study" ("study_date");

CREATE UNIQUE INDEX "IX_study_study_instance_uid_patient_ref" ON "study" ("study_instance_uid", "patient_ref");

INSERT INTO "__EFMigrationsHistory" ("MigrationId", "ProductVersion")
VALUES ('20261219193911_Initial', '10.0.15');

COMMIT;

BEGIN TRANSACTION;
ALTER TABLE "study" ADD "interpretation_status_id" TEXT NULL;

ALTER TABLE "study" ADD "study_comments" TEXT NULL;

ALTER TABLE "series" ADD "request_accession_number" TEXT NULL;

ALTER TABLE "series" ADD "requested_procedure_description" TEXT NULL;

ALTER TABLE "series" ADD "scheduled_procedure_step_description" TEXT NULL;

ALTER TABLE "archive_info" ADD "backfill_until" INTEGER NOT NULL DEFAULT 0;

UPDATE archive_info SET backfill_until = (SELECT coalesce(max(id), 0) FROM instance);

INSERT INTO "__EFMigrationsHistory" ("MigrationId", "ProductVersion")
VALUES ('20261220015241_RequestKeys', '10.0.15');

COMMIT;

BEGIN TRANSACTION;
ALTER TABLE "archive_info" ADD "sightings_complete" INTEGER NOT NULL DEFAULT 0;

CREATE TABLE "sighting" (
    "sighting_key" TEXT NOT NULL CONSTRAINT "PK_sighting" PRIMARY KEY,
    "pool" INTEGER NOT NULL,
    "address" TEXT NOT NULL,
    "first_started_at" INTEGER NOT NULL,
    "started_at" INTEGER NOT NULL,
    "details" TEXT NOT NULL
);

CREATE INDEX "IX_sighting_pool" ON "sighting" ("pool");

INSERT INTO "__EFMigrationsHistory" ("MigrationId", "ProductVersion")
VALUES ('20261220054333_Sightings', '10.0.15');

COMMIT;

BEGIN TRANSACTION;
CREATE TABLE "outbox_destination" (
    "title" TEXT NOT NULL CONSTRAINT "PK_outbox_destination" PRIMARY KEY,
    "cause" TEXT NULL,
    "message" TEXT NULL,
    "retries" INTEGER NOT NULL
);

CREATE TABLE "outbox_job" (
    "id" INTEGER NOT NULL CONSTRAINT "PK_outbox_job" PRIMARY KEY AUTOINCREMENT,
    "subject" TEXT NOT NULL,
    "destination" TEXT NOT NULL,
    "version" TEXT NOT NULL,
    "job_key" INTEGER NOT NULL,
    "kind" TEXT NOT NULL,
    "state" TEXT NOT NULL,
    "queued_at" INTEGER NOT NULL,
    "origin" TEXT NULL,
    "repeats" INTEGER NOT NULL,
    "attempts" INTEGER NOT NULL,
    "attempted_at" INTEGER NULL,
    "cause" TEXT NULL,
    "message" TEXT NULL,
    "claim" TEXT NULL,
    "held_until" INTEGER NOT NULL,
    "file_key" INTEGER NULL,
    "study_uid" TEXT NULL,
    "request" TEXT NULL
);

CREATE INDEX "IX_outbox_job_claim" ON "outbox_job" ("claim") WHERE claim IS NOT NULL;

CREATE INDEX "IX_outbox_job_state_kind_destination_held_until_id" ON "outbox_job" ("state", "kind", "destination", "held_until", "id") WHERE state <> 'delivered';

CREATE INDEX "IX_outbox_job_study_uid" ON "outbox_job" ("study_uid") WHERE study_uid IS NOT NULL;

CREATE UNIQUE INDEX "IX_outbox_job_subject_destination_version" ON "outbox_job" ("subject", "destination", "version");

INSERT INTO "__EFMigrationsHistory" ("MigrationId", "ProductVersion")
VALUES ('20261220055058_Outbox', '10.0.15');

COMMIT;

